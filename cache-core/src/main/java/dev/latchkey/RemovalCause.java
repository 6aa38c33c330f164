package dev.latchkey;

/** Why a value left the cache. */
public enum RemovalCause {
  /** It was invalidated or removed, or its refresh returned null. */
  EXPLICIT,
  /** A write or a refresh gave its key another value. */
  REPLACED,
  /** Its lifetime had ended, or the garbage collector took its weak or soft key or value. */
  EXPIRED,
  /** It was evicted to keep the cache within its maximum. */
  SIZE;

  /** Returns whether the cache removed the value of its own accord. */
  public boolean wasEvicted() {
    return this == EXPIRED || this == SIZE;
  }
}
