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
  private final int peers;

  RedisStats(Counters counters, int peers) {
    this.sent = counters.sent.sum();
    this.received = counters.received.sum();
    this.malformed = counters.malformed.sum();
    this.overflows = counters.overflows.sum();
    this.keyFailures = counters.keyFailures.sum();
    this.clears = counters.clears.sum();
    this.reconnects = counters.reconnects.sum();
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

  @Override
  public String toString() {
    return "RedisStats[sent=%s, received=%s, malformed=%s, overflows=%s, keyFailures=%s, clears=%s, reconnects=%s, peers=%s]"
        .formatted(sent, received, malformed, overflows, keyFailures, clears, reconnects, peers);
  }
}
