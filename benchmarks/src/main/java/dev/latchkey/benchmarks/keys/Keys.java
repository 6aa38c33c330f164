package dev.latchkey.benchmarks.keys;

import java.util.Arrays;

/** Makes distinct keys ahead of a measurement, so that it boxes none. */
public final class Keys {
  private Keys() {}

  /** Returns the Integers from zero up, as a database numbers its rows. */
  public static Object[] ids(int count) {
    var keys = new Object[count];
    Arrays.setAll(keys, id -> id);
    return keys;
  }

  /** Returns Integers that look random, so that every table has collisions. */
  public static Object[] scattered(int count) {
    var keys = new Object[count];
    Arrays.setAll(keys, Keys::scramble);
    return keys;
  }

  /** Returns new strings of about 20 characters, equal to those of any other call. */
  public static Object[] strings(int count) {
    var keys = new Object[count];
    Arrays.setAll(keys, rank -> "customer:" + Integer.toUnsignedString(scramble(rank)));
    return keys;
  }

  // Every step is reversible, so distinct ranks give distinct keys.
  static int scramble(int rank) {
    int bits = (rank + 1) * 0x9E3779B9;
    bits = (bits ^ (bits >>> 15)) * 0x85EBCA6B;
    return bits ^ (bits >>> 13);
  }
}
