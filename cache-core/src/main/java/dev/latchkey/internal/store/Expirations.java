package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.DeadlineIndex;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds and removes one segment's expired entries. Every method but {@link #due} needs its lock.
 */
final class Expirations<K, V> {
  private static final int NODES_PER_REGION = 12;

  /**
   * So that a look at a region is short in a table that was made for far more nodes than it has.
   */
  private static final int BUCKETS_PER_REGION = 256;

  /** A region with more nodes than this has colliding keys, and is looked at less often. */
  private static final int CROWDED_REGION = 256;

  /** How much less: about fifty times what the look at one of its nodes costs, in nanoseconds. */
  private static final long CROWDED_DELAY = 1_000;

  /** The index's earliest moment, for sweepers that do not hold the lock. */
  private volatile long due = NEVER;

  private final Segment<K, V> segment;
  private final int segmentIndex;
  private final int segmentBits;

  /** Null if the cache has no deadlines. */
  private final @Nullable DeadlineIndex index;

  private boolean crowded;

  Expirations(Segment<K, V> segment, int segmentIndex, int segmentCount) {
    this.segment = segment;
    this.segmentIndex = segmentIndex;
    this.segmentBits = Integer.numberOfTrailingZeros(segmentCount);
    this.index = segment.contents.lifetimes.isTimed() ? new DeadlineIndex(fewestRegions()) : null;
  }

  private int fewestRegions() {
    return Math.max(1, (segment.contents.length() >>> segmentBits) / BUCKETS_PER_REGION);
  }

  long due() {
    return due;
  }

  /** Forgets all moments, once the segment is empty. */
  void clear() {
    if (due != NEVER) {
      requireNonNull(index).clear();
      due = NEVER;
      segment.note(PendingMaintenance.DUE);
    }
  }

  /** Makes sure that the node gets a look when its time is up. Never throws. */
  void schedule(Node<K, V> node, long time) {
    long moment = segment.contents.lifetimes.dueAt(node, time);
    if (moment == NEVER) {
      return;
    }
    DeadlineIndex moments = requireNonNull(index);
    fit(moments);
    moments.lower(node.hash >>> segmentBits, moment);
    if (moments.due() != due) {
      due = moments.due();
      segment.note(PendingMaintenance.DUE, time);
    }
  }

  /** Doubles or halves the regions, if they do not suit the number of nodes. */
  private void fit(DeadlineIndex moments) {
    try {
      if (segment.nodes() > NODES_PER_REGION * moments.regions()) {
        moments.grow();
      } else if (segment.nodes() < moments.regions() && moments.regions() > fewestRegions()) {
        moments.shrink();
      }
    } catch (OutOfMemoryError e) {
      // The present regions still work.
    }
  }

  /**
   * Removes what has expired from up to {@code limit} regions, and returns how many it looked at.
   */
  int expire(long time, int limit) {
    List<Node<K, V>> region = new ArrayList<>();
    int count = 0;
    for (DeadlineIndex moments;
        count < limit && (moments = index) != null && DeadlineIndex.isDue(moments.due(), time);
        count++) {
      int number = moments.dueRegion();
      region.clear();
      segment.contents.collect(
          number << segmentBits | segmentIndex, moments.regions() << segmentBits, region);
      long next = NEVER;
      for (Node<K, V> node : region) {
        next = DeadlineIndex.earlier(next, expireIfDue(node, time));
      }
      if (region.size() > CROWDED_REGION
          && next != NEVER
          && next - time < region.size() * CROWDED_DELAY) {
        next = DeadlineIndex.after(time, region.size() * CROWDED_DELAY);
        crowded = true;
      }
      moments.set(number, next);
    }
    due = index == null ? NEVER : index.due();
    return count;
  }

  /** Removes the node and returns NEVER if its time is up; otherwise returns when that will be. */
  long expireIfDue(Node<K, V> node, long time) {
    long moment = segment.contents.lifetimes.dueAt(node, time);
    if (!DeadlineIndex.isDue(moment, time)) {
      return moment;
    }
    segment.guard(node); // An overwrite or a read may have put the deadline off just now.
    moment = segment.contents.lifetimes.dueAt(node, time);
    if (!DeadlineIndex.isDue(moment, time)) {
      segment.release(node);
      return moment;
    }
    segment.remove(node, RemovalCause.EXPIRED, time);
    return NEVER;
  }

  /** Makes the regions that were put off for being crowded due again, and drops needless ones. */
  void catchUp(long time) {
    for (int regions = 0; index != null && regions != index.regions(); fit(index)) {
      regions = index.regions();
    }
    for (int region = 0; crowded && index != null && region < index.regions(); region++) {
      index.lower(region, DeadlineIndex.after(time, 0));
      due = index.due();
    }
    crowded = false;
  }
}
