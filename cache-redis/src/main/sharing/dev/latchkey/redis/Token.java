package dev.latchkey.redis;

import java.nio.ByteBuffer;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Identifies the turns that one script gave, in 16 bytes. To be safe it need only be unique. The
 * first two parts are hints for those who wait, and are random in the tokens of older releases.
 *
 * @param thread the same for all lookups of one thread
 * @param lookup the same for all scripts of one lookup
 * @param nonce goes into the epoch of a partition that has none
 */
record Token(int thread, int lookup, long nonce) {
  /** Keeps apart the tokens of processes whose fast generators, seeded by the clock, agree. */
  private static final UUID SALT = UUID.randomUUID();

  /** Returns the token of a lookup that this thread begins. */
  static Token ofNewLookup() {
    return new Token(
        System.identityHashCode(Thread.currentThread()) ^ (int) SALT.getMostSignificantBits(),
        ThreadLocalRandom.current().nextInt(),
        0);
  }

  static Token of(byte[] bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    return new Token(in.getInt(), in.getInt(), in.getLong());
  }

  /** Returns a token that no other script has, so that none can end another's turns. */
  Token forScript() {
    return new Token(
        thread, lookup, ThreadLocalRandom.current().nextLong() ^ SALT.getLeastSignificantBits());
  }

  /** Returns what the tokens of one lookup have in common. */
  long load() {
    return (long) thread << Integer.SIZE | Integer.toUnsignedLong(lookup);
  }

  byte[] bytes() {
    return ByteBuffer.allocate(16).putInt(thread).putInt(lookup).putLong(nonce).array();
  }
}
