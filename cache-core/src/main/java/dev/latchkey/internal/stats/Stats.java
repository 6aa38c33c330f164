package dev.latchkey.internal.stats;

import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import dev.latchkey.StatsCounter;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.parking.ThreadIds;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * A cache's live counters. When statistics are off, every method does nothing.
 *
 * <p>A thread counts in a cell of its own, with plain stores. A thread whose cell belongs to
 * another live thread uses shared adders instead, so the memory is bounded however many threads
 * there are.
 */
@SuppressWarnings("EnumOrdinal") // An array by ordinal keeps map lookups off the hit path.
public final class Stats {

  private static final int CELLS = 64;

  /** Unused longs at each end of a cell, which keep other objects off its cache lines. */
  private static final int PADDING = 7;

  /** Where a cell has its owner's thread id. The counts follow. */
  private static final int OWNER = PADDING;

  /** One count in this many asks whether a cell's owner has ended. Short-lived threads never do. */
  private static final int TAKEOVER_ODDS = 256;

  private static final int HITS = Counter.HITS.ordinal();
  private static final VarHandle COUNT = MethodHandles.arrayElementVarHandle(long[].class);

  /** Stands in for each cell that no thread has needed yet. */
  private static final long[] NOBODYS = newCell();

  public static final Stats DISABLED = new Stats(false, null, null);

  private final long @Nullable [][] cells;

  /** Each cell's owner. Replacing it elects the one thread that takes the cell over. */
  private final AtomicReferenceArray<@Nullable WeakReference<Thread>> owners;

  private final LongAdder[] shared;

  /** The user's counter, which never throws. */
  private final @Nullable StatsCounter counter;

  private final @Nullable SizeAdvice advice;

  public Stats(boolean enabled, @Nullable StatsCounter counter, @Nullable SizeAdvice advice) {
    this.advice = advice;
    this.counter = counter;
    cells = enabled ? Collections.nCopies(CELLS, NOBODYS).toArray(long[][]::new) : null;
    owners = new AtomicReferenceArray<>(enabled ? CELLS : 0);
    shared = new LongAdder[enabled ? Counter.values().length : 0];
    Arrays.setAll(shared, index -> new LongAdder());
  }

  public boolean isEnabled() {
    return cells != null;
  }

  /** Returns whether the {@code tell} methods have anybody to tell. */
  public boolean hasUserCounter() {
    return counter != null;
  }

  public @Nullable SizeAdvice advice() {
    return advice;
  }

  /** Counts a hit by a caller that has a loader. Runs user code. */
  public void hit(Node<?, ?> node, long now) {
    hit();
    if (advice != null) {
      advice.lookUp(node.hash, node, now, true);
    }
  }

  /** Counts a hit. Runs user code. */
  public void hit() {
    if (cells != null) {
      add(HITS, 1);
      if (counter != null) {
        counter.recordHits(1);
      }
    }
  }

  /** Counts a miss by a caller that has a loader. Runs user code. */
  public void miss(int hash, long now) {
    miss();
    if (advice != null) {
      advice.lookUp(hash, null, now, true);
    }
  }

  /** Counts a miss. Runs user code. */
  public void miss() {
    count(Counter.MISSES);
    tellLookup(false);
  }

  /** The part of counting a hit or a miss that runs user code. */
  public void tellLookup(boolean hit) {
    if (counter != null && hit) {
      counter.recordHits(1);
    } else if (counter != null) {
      counter.recordMisses(1);
    }
  }

  /** Counts a call of a loader. */
  public void countLoad(boolean gaveValue, long nanos) {
    if (cells != null) {
      count(gaveValue ? Counter.LOAD_SUCCESSES : Counter.LOAD_FAILURES);
      add(Counter.LOAD_NANOS, nanos);
    }
  }

  /** The part of {@link #countLoad} that runs user code. */
  public void tellLoad(boolean gaveValue, long nanos) {
    if (counter != null && gaveValue) {
      counter.recordLoadSuccess(nanos);
    } else if (counter != null) {
      counter.recordLoadFailure(nanos);
    }
  }

  public void countRemoval(RemovalCause cause, int weight) {
    if (cells != null) {
      count(Counter.of(cause));
      if (cause.wasEvicted()) {
        add(Counter.EVICTION_WEIGHT, weight);
      }
    }
  }

  /** The part of {@link #countRemoval} that runs user code. */
  public void tellEviction(RemovalCause cause, int weight) {
    if (counter != null && cause.wasEvicted()) {
      counter.recordEviction(weight, cause);
    }
  }

  public void count(Counter which) {
    add(which.ordinal(), 1);
  }

  public void add(Counter which, long amount) {
    add(which.ordinal(), amount);
  }

  private void add(int which, long amount) {
    long[][] all = cells;
    if (all == null) {
      return;
    }
    long self = ThreadIds.currentId();
    long[] cell = all[(int) self & (CELLS - 1)];
    if (cell[OWNER] == self) {
      COUNT.setOpaque(cell, OWNER + 1 + which, cell[OWNER + 1 + which] + amount);
    } else {
      try {
        addShared(all, self, which, amount);
      } catch (VirtualMachineError e) {
        // A lost count is better than a change that is cut short.
      }
    }
  }

  private void addShared(long[][] all, long self, int which, long amount) {
    shared[which].add(amount);
    int index = (int) self & (CELLS - 1);
    WeakReference<Thread> last = owners.get(index);
    if (last != null && ThreadLocalRandom.current().nextInt(TAKEOVER_ODDS) != 0) {
      return;
    }
    // Seeing that a thread has ended also shows all its counts.
    Thread owner = last == null ? null : last.get();
    if ((owner == null || !owner.isAlive())
        && owners.compareAndSet(index, last, new WeakReference<>(Thread.currentThread()))) {
      long[] cell = last == null ? newCell() : all[index];
      cell[OWNER] = self;
      all[index] = cell;
    }
  }

  private static long[] newCell() {
    return new long[PADDING + 1 + Counter.values().length + PADDING];
  }

  public CacheStats read() {
    if (cells == null) {
      return Counts.EMPTY;
    }
    Map<Counter, Long> sums = new EnumMap<>(Counter.class);
    for (Counter which : Counter.values()) {
      long sum = shared[which.ordinal()].sum();
      for (long[] cell : cells) {
        sum += (long) COUNT.getVolatile(cell, OWNER + 1 + which.ordinal());
      }
      // A sum taken while a level moves can see the fall without the rise.
      sums.put(which, Math.max(0, sum));
    }
    return counter == null
        ? new Counts(sums)
        : Counts.overlay(counter.snapshot(), new Counts(sums));
  }
}
