package dev.latchkey.internal.stats;

import dev.latchkey.RemovalCause;

/** Everything that is counted; {@link dev.latchkey.CacheStats} says what each means. */
public enum Counter {
  HITS,
  MISSES,
  PUTS,
  LOAD_SUCCESSES,
  LOAD_FAILURES,
  LOAD_NANOS,
  REMOVED,
  REPLACED,
  EXPIRED,
  EVICTED,
  EVICTION_WEIGHT,
  COALESCED,
  TIMEOUTS,
  REFRESHES,
  REFRESH_FAILURES,
  STALE_SERVED,
  BEATEN,
  ACTIVE_LOADS,
  WAITING_CALLERS;

  public static Counter of(RemovalCause cause) {
    return switch (cause) {
      case EXPLICIT -> REMOVED;
      case REPLACED -> REPLACED;
      case EXPIRED -> EXPIRED;
      case SIZE -> EVICTED;
    };
  }

  /** Returns whether this rises and falls, so that differences mean nothing. */
  boolean isLevel() {
    return this == ACTIVE_LOADS || this == WAITING_CALLERS;
  }
}
