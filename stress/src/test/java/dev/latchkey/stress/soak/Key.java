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
  private static final int PAGES = 8;
  private static final int RING = 3;
  private static final int FIRST_PAGE = COMMON + 2 * PAIRS + LEAVES;
  static final int COUNT = FIRST_PAGE + 2 * PAGES + RING;

  /** Weak keys are compared by identity, so each key has one instance. */
  static final List<Key> ALL = IntStream.range(0, COUNT).mapToObj(Key::new).toList();

  /** Half the time one of a few keys, so that threads meet; else any, so that the table grows. */
  static Key common() {
    return ALL.get(random(random(2) == 0 ? HOT : COMMON));
  }

  static List<Key> several() {
    return IntStream.rangeClosed(0, random(4)).mapToObj(i -> common()).distinct().toList();
  }

  /** Two keys that are only ever written in one step. */
  static List<Key> pair() {
    int first = COMMON + 2 * random(PAIRS);
    return List.of(ALL.get(first), ALL.get(first + 1));
  }

  /** A key that other keys' loaders load. Nobody locks it, so it is never part of a cycle. */
  static Key leaf() {
    return ALL.get(COMMON + 2 * PAIRS + random(LEAVES));
  }

  /** A key that is only ever loaded, from the cached value of its {@link #part}. */
  static Key page() {
    return ALL.get(FIRST_PAGE + random(PAGES));
  }

  Key part() {
    return ALL.get(id + PAGES);
  }

  boolean isPageOrPart() {
    return id >= FIRST_PAGE && id < FIRST_PAGE + 2 * PAGES;
  }

  /** One of a few keys whose loaders need each other. */
  static Key ring() {
    return ALL.get(COUNT - 1 - random(RING));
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
