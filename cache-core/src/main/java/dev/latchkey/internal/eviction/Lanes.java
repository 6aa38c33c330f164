package dev.latchkey.internal.eviction;

import dev.latchkey.internal.Outlined;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.policy.Shard;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The eviction policy, split by hash into lanes, each a {@link Shard} under a lock. A small cache
 * has one lane, since a policy needs many entries to learn from.
 *
 * <p>A lane has no maximum of its own. A writer takes its victim from its own lane, unless that is
 * clearly smaller than another, so lanes hold about equally many entries, as they would under one
 * policy.
 *
 * <p>A lane's lock may be taken under a stripe's, never the other way round. Several are held only
 * to {@link #resize}, in index order.
 */
public final class Lanes<K, V> {
  private static class Lane<K, V> extends TtasLock {
    private static final Outlined STEP =
        new Outlined(MethodHandles.lookup(), "addAndEvict", Node.class, Node.class, boolean.class);

    final Shard<K, V> shard;

    /** The shard's size. Other lanes' writers read it racily, which at worst skews one choice. */
    int size;

    /** Set when the members have moved to new lanes. */
    boolean retired;

    Lane() {
      shard = new Shard<>(ThreadLocalRandom.current().nextInt());
    }

    /** Adds the arrival, if there is one, and then detaches a victim, if asked to. */
    @SuppressWarnings("unchecked")
    @Nullable Node<K, V> step(@Nullable Node<K, V> arrival, boolean evicts) {
      try {
        return (Node<K, V>) STEP.handle.invokeExact(this, arrival, evicts);
      } catch (Throwable t) {
        throw Outlined.rethrow(t);
      }
    }

    @SuppressWarnings("UnusedMethod") // Called through STEP.
    @Nullable Node<K, V> addAndEvict(@Nullable Node<K, V> arrival, boolean evicts) {
      if (arrival != null) {
        shard.add(arrival);
      }
      return evicts ? shard.evict() : null;
    }

    void release() {
      size = shard.size();
      unlock();
    }
  }

  private final int maxLanes;
  private final boolean weighted;
  private volatile Lane<K, V>[] lanes;

  /** A weighted cache cannot tell how many entries to expect, so its lanes follow its size. */
  public Lanes(int maxLanes, boolean weighted, long maximum) {
    this.maxLanes = maxLanes;
    this.weighted = weighted;
    this.lanes = newLanes(weighted ? 0 : maximum);
  }

  public boolean isWeighted() {
    return weighted;
  }

  /** Adds a node. */
  public void add(Node<K, V> node) {
    Lane<K, V> lane = lock(node.hash);
    try {
      lane.step(node, false);
    } finally {
      lane.release();
    }
    followSize(lane);
  }

  /** Adds a node and detaches a victim, usually in one hold of one lock. */
  public @Nullable Node<K, V> exchange(Node<K, V> node, long maximum) {
    Node<K, V> victim;
    Lane<K, V> lane = lock(node.hash);
    try {
      victim = lane.step(node, donor(node.hash, maximum) == node.hash);
    } finally {
      lane.release();
    }
    followSize(lane);
    return victim != null ? victim : victim(node.hash, maximum);
  }

  /**
   * Adds the arrivals, if any, to one lane and detaches {@code count} victims from it. Returns
   * null, having only added, unless there is a lane for each stripe and this one can spare them.
   */
  @SuppressWarnings("unchecked")
  Node<K, V> @Nullable [] exchangeAll(
      int index, Node<K, V> @Nullable [] arrivals, int count, long maximum) {
    Lane<K, V> lane = lock(index);
    try {
      boolean spares =
          lanes.length == maxLanes
              && lane.size >= Shard.MIN_ENTRIES / 2
              && donor(index, maximum) == index;
      Node<K, V>[] victims = spares ? (Node<K, V>[]) new Node<?, ?>[count] : null;
      lane.shard.prefetch(count);
      for (int i = 0; i < count; i++) {
        Node<K, V> victim = lane.step(arrivals == null ? null : arrivals[i], victims != null);
        if (victims != null) {
          victims[i] = victim != null ? victim : new Node<>(index, null, null); // As if dead.
        }
      }
      return victims;
    } finally {
      lane.release();
    }
  }

  /** Detaches a victim for a writer of this hash. Returns null if it found every lane empty. */
  public @Nullable Node<K, V> victim(int hash, long maximum) {
    int first = donor(hash, maximum);
    // Up to maxLanes, so that no lane is skipped if their number changes meanwhile.
    for (int step = 0; step < maxLanes; step++) {
      Lane<K, V> lane = lock(first + step);
      try {
        Node<K, V> victim = lane.step(null, true);
        if (victim != null) {
          return victim;
        }
      } finally {
        lane.release();
      }
    }
    return null;
  }

  /** Returns {@code hash}, or the index of a lane that should give up an entry instead. */
  private int donor(int hash, long maximum) {
    Lane<K, V>[] all = lanes;
    int own = all[hash & (all.length - 1)].size;
    long withSlack = own + own / 8L + 1;
    if (all.length == 1 || (!weighted && withSlack * all.length >= maximum)) {
      return hash;
    }
    int other = ThreadLocalRandom.current().nextInt(all.length);
    return all[other].size > withSlack ? other : hash;
  }

  /** Notes that a member has been killed by something other than eviction. */
  public void noteRemoval(Node<K, V> node) {
    Lane<K, V> lane = lock(node.hash);
    try {
      lane.shard.noteRemoval(node);
    } finally {
      lane.release();
    }
  }

  /** Visits each member with its heat. The visitor runs under a lock. */
  public void forEach(ObjIntConsumer<Node<K, V>> visitor) {
    for (Lane<K, V> lane : lanes) {
      lane.lock();
      try {
        lane.shard.forEach(node -> visitor.accept(node, lane.shard.heat(node)));
      } finally {
        lane.unlock();
      }
    }
  }

  /** Follows a new maximum, once the cache is within it. */
  public void setMaximum(long maximum) {
    resize(weighted ? count() : maximum);
  }

  /** The bounds are eight times apart, so that a size which hovers does not resize repeatedly. */
  private void followSize(Lane<K, V> lane) {
    if (!weighted) {
      return;
    }
    int length = lanes.length;
    if ((lane.size > 4 * Shard.MIN_ENTRIES && length < maxLanes)
        || (lane.size < Shard.MIN_ENTRIES / 2 && length > 1)) {
      long count = count();
      if (lanesFor(count / 2) > length || lanesFor(2 * count) < length) {
        resize(count);
      }
    }
  }

  private long count() {
    return Arrays.stream(lanes).mapToLong(lane -> lane.size).sum();
  }

  /** Moves all members to as many lanes as suit this many entries, forgetting their history. */
  private void resize(long entries) {
    Lane<K, V>[] old = lanes;
    if (lanesFor(entries) == old.length) {
      return;
    }
    Lane<K, V>[] fresh = newLanes(entries);
    int locked = 0;
    try {
      for (; locked < old.length; locked++) {
        old[locked].lock();
      }
      if (old[0].retired) {
        return;
      }
      for (Lane<K, V> lane : old) {
        lane.shard.forEach(node -> fresh[node.hash & (fresh.length - 1)].shard.add(node));
      }
      for (Lane<K, V> lane : fresh) {
        lane.size = lane.shard.size();
      }
      for (Lane<K, V> lane : old) {
        lane.retired = true;
      }
      lanes = fresh;
    } finally {
      while (locked > 0) {
        old[--locked].unlock();
      }
    }
  }

  private int lanesFor(long entries) {
    return Integer.highestOneBit(
        (int) Math.max(1, Math.min(maxLanes, entries / Shard.MIN_ENTRIES)));
  }

  @SuppressWarnings("unchecked")
  private Lane<K, V>[] newLanes(long entries) {
    Lane<K, V>[] all = (Lane<K, V>[]) new Lane<?, ?>[lanesFor(entries)];
    Arrays.setAll(all, index -> new Lane<K, V>());
    return all;
  }

  @SuppressWarnings("LockNotBeforeTry") // The caller releases it.
  private Lane<K, V> lock(int hash) {
    while (true) {
      Lane<K, V>[] all = lanes;
      Lane<K, V> lane = all[hash & (all.length - 1)];
      lane.lock();
      if (!lane.retired) {
        return lane;
      }
      lane.unlock();
    }
  }
}
