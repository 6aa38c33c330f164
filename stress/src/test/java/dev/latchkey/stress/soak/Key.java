package dev.latchkey.stress.soak;

import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;

/**
 * A key of the soak. Most are common, and meet every operation. The others have one use each, which
 * is what lets the soak tell a right outcome from a wrong one.
 */
record Key(int id) implements Comparable<Key> {
  static final int HOT = 24;
  static final int COMMON = 2048;

  private static final int PAIRS = 4;
  private static final int LEAVES = 16;
  private static final int RING = 3;
  static final int COUNT = COMMON + 2 * PAIRS + LEAVES + RING;

  /** Half the time one of a few keys, so that threads meet; else any, so that the table grows. */
  static Key common() {
    return new Key(random(random(2) == 0 ? HOT : COMMON));
  }

  static List<Key> several() {
    return IntStream.rangeClosed(0, random(4)).mapToObj(i -> common()).distinct().toList();
  }

  /** Two keys that are only ever written in one step. */
  static List<Key> pair() {
    int first = COMMON + 2 * random(PAIRS);
    return List.of(new Key(first), new Key(first + 1));
  }

  /** A key that other keys' loaders load. Nobody locks it, so it is never part of a cycle. */
  static Key leaf() {
    return new Key(COMMON + 2 * PAIRS + random(LEAVES));
  }

  /** One of a few keys whose loaders need each other. */
  static Key ring() {
    return new Key(COUNT - 1 - random(RING));
  }

  static int random(int bound) {
    return ThreadLocalRandom.current().nextInt(bound);
  }

  boolean isCommon() {
    return id < COMMON;
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof Key key && key.id == id;
  }

  /** The odd keys share eight hash codes, so there are trees as well as chains. */
  @Override
  public int hashCode() {
    return id % 2 == 0 ? id * 31 : id % 16;
  }

  @Override
  public String toString() {
    return (id >= COUNT - RING ? "ring key " : "key ") + id;
  }

  @Override
  public int compareTo(Key other) {
    return Integer.compare(id, other.id);
  }
}
