package dev.latchkey.redis;

import java.util.List;
import java.util.UUID;

/** What instances tell each other. {@link MessageFormat} gives it bytes. */
sealed interface Message {
  /** Identifies one run of one instance. */
  UUID sender();

  /** How many {@link Changes} the sender has composed, this one included. */
  long sequence();

  /** Invalidations for the cache of one name. */
  record Changes(UUID sender, long sequence, String cache, List<Change> changes)
      implements Message {}

  /**
   * Says that every change reported to the sender before it composed this has been published.
   *
   * @param stamp the sender's clock, which only the sender can interpret; positive and rising
   * @param previous the stamp of its heartbeat before this one if Redis confirmed that, or else 0
   */
  record Heartbeat(UUID sender, long sequence, long stamp, long previous) implements Message {}

  /** Says that the sender has published everything and will write no more. */
  record Goodbye(UUID sender, long sequence) implements Message {}

  /** One invalidation. */
  sealed interface Change {}

  /** Invalidates a key, in the form that {@link KeyFormat} gives it. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared or modified.
  record EncodedKey(byte[] bytes) implements Change {}

  /** Invalidates the entries with a tag. */
  record Tag(String name) implements Change {}

  /** Invalidates every entry. */
  record All() implements Change {}
}
