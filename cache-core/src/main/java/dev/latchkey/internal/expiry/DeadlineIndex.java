package dev.latchkey.internal.expiry;

import java.util.Arrays;

/**
 * Finds the part of a table in which something may have expired. The table is divided by hash into
 * <em>regions</em> of about ten nodes, and a tournament tree keeps a moment for each: none of its
 * nodes is due before that. Not thread-safe; each segment has its own.
 *
 * <p>The moments are only lower bounds. So nothing is written when a node is removed or its
 * deadline is put off, nor when a node is added that outlives one of its neighbours; and nodes need
 * no links. The price is a look at the whole region when its moment comes.
 */
public final class DeadlineIndex {
  /** The moment of a region in which nothing expires. No real moment is given this value. */
  public static final long NEVER = Long.MIN_VALUE;

  /** Nodes that are due later than this are looked at early, so that differences never overflow. */
  public static final long HORIZON = 1L << 61;

  private static final int FEW = 16;

  /** A heap in shape: the root at 1, the children of i at 2i and 2i + 1, then the regions. */
  private long[] tree;

  /** Begins with this many regions, a power of two, or with one. */
  public DeadlineIndex(int regions) {
    tree = new long[2 * Math.max(1, regions)];
    Arrays.fill(tree, NEVER);
  }

  /** Returns the moment to keep for something that is due after {@code delay}. */
  public static long after(long now, long delay) {
    long moment = now + Math.max(0, Math.min(delay, HORIZON));
    return moment == NEVER ? moment - 1 : moment;
  }

  public static boolean isDue(long moment, long now) {
    return moment != NEVER && now - moment >= 0;
  }

  public static long earlier(long one, long other) {
    return one == NEVER || (other != NEVER && other - one < 0) ? other : one;
  }

  /** Returns the number of regions, a power of two. */
  public int regions() {
    return tree.length / 2;
  }

  /** Returns the earliest moment of all. */
  public long due() {
    return tree[1];
  }

  /** Returns a region whose moment is {@link #due}. */
  public int dueRegion() {
    int index = 1;
    while (index < regions()) {
      index = tree[2 * index] == tree[index] ? 2 * index : 2 * index + 1;
    }
    return index - regions();
  }

  /** Makes sure that a region is looked at by this moment. Only the number's low bits count. */
  public void lower(int region, long moment) {
    int index = regions() + (region & (regions() - 1));
    for (; index > 0 && earlier(tree[index], moment) != tree[index]; index /= 2) {
      tree[index] = moment;
    }
  }

  /** Sets a region's moment, earlier or later. */
  public void set(int region, long moment) {
    int index = regions() + region;
    for (long least = moment; index > 0 && tree[index] != least; index /= 2) {
      tree[index] = least;
      least = earlier(least, tree[index ^ 1]);
    }
  }

  /** Forgets all moments: one by one if they are few, since the regions may be many. */
  public void clear() {
    for (int count = 0; due() != NEVER; count++) {
      if (count < FEW) {
        set(dueRegion(), NEVER);
      } else {
        Arrays.fill(tree, NEVER);
      }
    }
  }

  /** Splits each region in two by the next bit of its number. Both halves keep its moment. */
  public void grow() {
    int regions = regions();
    long[] grown = new long[4 * regions];
    System.arraycopy(tree, regions, grown, 2 * regions, regions);
    System.arraycopy(tree, regions, grown, 3 * regions, regions);
    adopt(grown);
  }

  /** Undoes {@link #grow}. Each pair of regions keeps its earlier moment. */
  public void shrink() {
    int half = regions() / 2;
    long[] shrunk = new long[2 * half];
    for (int region = 0; region < half; region++) {
      shrunk[half + region] = earlier(tree[2 * half + region], tree[3 * half + region]);
    }
    adopt(shrunk);
  }

  /** Takes an array in which only the regions are set. */
  private void adopt(long[] next) {
    for (int index = next.length / 2 - 1; index > 0; index--) {
      next[index] = earlier(next[2 * index], next[2 * index + 1]);
    }
    tree = next;
  }
}
