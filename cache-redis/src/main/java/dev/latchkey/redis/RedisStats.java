package dev.latchkey.redis;

/** What a {@link RedisInvalidation} had done, since it started, when it was asked. */
public final class RedisStats {
  private final long sent;
  private final long received;
  private final long malformed;
  private final long overflows;
  private final long keyFailures;
  private final long clears;
  private final long reconnects;
  private final long sharedHits;
  private final long turns;
  private final long turnWaits;
  private final long bypasses;
  private final long valueFailures;
  private final int peers;

  RedisStats(Counters counters, int peers) {
    this.sent = counters.sent.sum();
    this.received = counters.received.sum();
    this.malformed = counters.malformed.sum();
    this.overflows = counters.overflows.sum();
    this.keyFailures = counters.keyFailures.sum();
    this.clears = counters.clears.sum();
    this.reconnects = counters.reconnects.sum();
    this.sharedHits = counters.shared.hits.sum();
    this.turns = counters.shared.turns.sum();
    this.turnWaits = counters.shared.waits.sum();
    this.bypasses = counters.shared.bypasses.sum();
    this.valueFailures = counters.shared.valueFailures.sum();
    this.peers = peers;
  }

  /** Returns how many invalidations (a key, a tag or a whole cache) Redis has accepted from us. */
  public long sentCount() {
    return sent;
  }

  /** Returns how many invalidations from other instances were applied to a linked cache. */
  public long receivedCount() {
    return received;
  }

  /** Returns how many messages were ignored as damaged, too long or of another format. */
  public long malformedCount() {
    return malformed;
  }

  /** Returns how often a cache's outgoing queue was full and became "clear this cache". */
  public long overflowCount() {
    return overflows;
  }

  /** Returns how often a cache was cleared, here or elsewhere, for a key that could not travel. */
  public long keyFailureCount() {
    return keyFailures;
  }

  /** Returns how often all linked caches were cleared because a message may have been missed. */
  public long clearCount() {
    return clears;
  }

  /** Returns how many connections to Redis were made after the first. */
  public long reconnectCount() {
    return reconnects;
  }

  /** Returns how many other instances are known, silent ones included until they are forgotten. */
  public int peerCount() {
    return peers;
  }

  /** Returns how many values shared caches took from Redis, at once or after waiting. */
  public long sharedHitCount() {
    return sharedHits;
  }

  /** Returns how many keys this instance was given to load for all. */
  public long turnCount() {
    return turns;
  }

  /** Returns how often a key's load waited for another instance's. */
  public long turnWaitCount() {
    return turnWaits;
  }

  /**
   * The former name of {@link #turnCount}.
   *
   * @deprecated Use {@link #turnCount}.
   */
  @Deprecated
  public long leaseCount() {
    return turns;
  }

  /**
   * The former name of {@link #turnWaitCount}.
   *
   * @deprecated Use {@link #turnWaitCount}.
   */
  @Deprecated
  public long leaseWaitCount() {
    return turnWaits;
  }

  /** Returns how many keys of shared caches were loaded without a turn, for this instance alone. */
  public long bypassCount() {
    return bypasses;
  }

  /** Returns how many values were too large to share, or could not be encoded or decoded. */
  public long valueFailureCount() {
    return valueFailures;
  }

  @Override
  public String toString() {
    return "RedisStats[sent=%s, received=%s, malformed=%s, overflows=%s, keyFailures=%s, clears=%s, reconnects=%s, peers=%s, sharedHits=%s, turns=%s, turnWaits=%s, bypasses=%s, valueFailures=%s]"
        .formatted(
            sent,
            received,
            malformed,
            overflows,
            keyFailures,
            clears,
            reconnects,
            peers,
            sharedHits,
            turns,
            turnWaits,
            bypasses,
            valueFailures);
  }
}
