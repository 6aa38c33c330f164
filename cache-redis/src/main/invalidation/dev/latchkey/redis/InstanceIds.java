package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.util.OptionalLong;
import java.util.UUID;

/**
 * The identities of instances. Each carries its instance's bound, so that peers can send heartbeats
 * as often as it needs. Format 1 has no other room for that: its first readers refuse a longer
 * message, but take any UUID for a sender. Their own are of version 4, and these of version 8.
 */
final class InstanceIds {
  private static final int VERSION = 8;
  private static final int VERSION_SHIFT = 12;

  /** The random bits of the upper half, which lie on both sides of the version. */
  private static final long RANDOM_BITS = 0xffff_0fffL;

  private InstanceIds() {}

  /** Returns the identity that states the bound, and is otherwise made of the random one. */
  static UUID create(long boundNanos, UUID random) {
    long upper =
        (NANOSECONDS.toMillis(boundNanos) << Integer.SIZE)
            | (VERSION << VERSION_SHIFT)
            | (random.getMostSignificantBits() & RANDOM_BITS);
    return new UUID(upper, random.getLeastSignificantBits());
  }

  /** Returns the instance's bound in nanoseconds, if its identity states one. */
  static OptionalLong boundOf(UUID id) {
    return id.version() == VERSION
        ? OptionalLong.of(MILLISECONDS.toNanos(id.getMostSignificantBits() >>> Integer.SIZE))
        : OptionalLong.empty();
  }
}
