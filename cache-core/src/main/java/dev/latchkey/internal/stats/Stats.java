package dev.latchkey.internal.stats;

import static java.util.Objects.requireNonNull;

import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import dev.latchkey.StatsCounter;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.parking.ThreadIds;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.WeakReference;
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

  private static final int COUNTERS = Counter.values().length;
  private static final int HITS = Counter.HITS.ordinal();
  private static final VarHandle COUNT = MethodHandles.arrayElementVarHandle(long[].class);

  /** Stands in for each cell that no thread has needed yet. */
  private static final long[] NOBODYS = newCell();

  private static final long[][] NO_CELLS =
      Collections.nCopies(CELLS, NOBODYS).toArray(long[][]::new);

  public static final Stats DISABLED = new Stats(false, null, null);

  private final long @Nullable [][] cells;

  /** Each cell's owner. Replacing it elects the one thread that takes the cell over. */
  private final AtomicReferenceArray<@Nullable WeakReference<Thread>> owners;

  /** The counts of threads that own no cell. Each is made when it is first needed. */
  private final AtomicReferenceArray<@Nullable LongAdder> shared;

  /** The user's counter, which never throws. */
  private final @Nullable StatsCounter counter;

  private final @Nullable SizeAdvice advice;

  public Stats(boolean enabled, @Nullable StatsCounter counter, @Nullable SizeAdvice advice) {
    this.advice = advice;
    this.counter = counter;
    cells = enabled ? NO_CELLS.clone() : null;
    owners = new AtomicReferenceArray<>(enabled ? CELLS : 0);
    shared = new AtomicReferenceArray<>(enabled ? COUNTERS : 0);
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

  /** Counts a miss, and the start of its load. Runs user code. */
  public void startLoad(int hash, long now) {
    add(Counter.MISSES, 1, Counter.ACTIVE_LOADS, 1);
    tellLookup(false);
    if (advice != null) {
      advice.lookUp(hash, null, now, true);
    }
  }

  /** Counts a call of a loader. */
  public void countLoad(boolean gaveValue, long nanos) {
    add(gaveValue ? Counter.LOAD_SUCCESSES : Counter.LOAD_FAILURES, 1, Counter.LOAD_NANOS, nanos);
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
      add(Counter.of(cause), 1, Counter.EVICTION_WEIGHT, cause.wasEvicted() ? weight : 0);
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

  /** Adds to two counters, for one look at the thread's cell. */
  private void add(Counter one, long toOne, Counter other, long toOther) {
    long[][] all = cells;
    if (all == null) {
      return;
    }
    long self = ThreadIds.currentId();
    long[] cell = all[(int) self & (CELLS - 1)];
    if (cell[OWNER] == self) {
      addTo(cell, one.ordinal(), toOne);
      addTo(cell, other.ordinal(), toOther);
    } else {
      add(one, toOne);
      add(other, toOther);
    }
  }

  /** Opaque, so that a reader's sum never has half a count. Only the owner writes. */
  private static void addTo(long[] cell, int which, long amount) {
    COUNT.setOpaque(cell, OWNER + 1 + which, cell[OWNER + 1 + which] + amount);
  }

  private void add(int which, long amount) {
    long[][] all = cells;
    if (all == null) {
      return;
    }
    long self = ThreadIds.currentId();
    long[] cell = all[(int) self & (CELLS - 1)];
    if (cell[OWNER] == self) {
      addTo(cell, which, amount);
    } else {
      try {
        addShared(all, self, which, amount);
      } catch (VirtualMachineError e) {
        // A lost count is better than a change that is cut short.
      }
    }
  }

  private void addShared(long[][] all, long self, int which, long amount) {
    long[] cell = tryToOwn(all, self);
    if (cell != null) {
      addTo(cell, which, amount);
      return;
    }
    if (shared.get(which) == null) {
      shared.compareAndSet(which, null, new LongAdder());
    }
    requireNonNull(shared.get(which)).add(amount);
  }

  /** Returns this thread's cell, if that has no live owner and it has now taken it. */
  private long @Nullable [] tryToOwn(long[][] all, long self) {
    int index = (int) self & (CELLS - 1);
    WeakReference<Thread> last = owners.get(index);
    if (last != null && ThreadLocalRandom.current().nextInt(TAKEOVER_ODDS) != 0) {
      return null;
    }
    // Seeing that a thread has ended also shows all its counts.
    Thread owner = last == null ? null : last.get();
    if (owner != null && owner.isAlive()) {
      return null;
    }
    long[] cell = last == null ? newCell() : all[index];
    if (!owners.compareAndSet(index, last, new WeakReference<>(Thread.currentThread()))) {
      return null;
    }
    cell[OWNER] = self;
    all[index] = cell;
    return cell;
  }

  private static long[] newCell() {
    return new long[PADDING + 1 + COUNTERS + PADDING];
  }

  public CacheStats read() {
    if (cells == null) {
      return Counts.EMPTY;
    }
    Map<Counter, Long> sums = new EnumMap<>(Counter.class);
    for (Counter which : Counter.values()) {
      LongAdder others = shared.get(which.ordinal());
      long sum = others == null ? 0 : others.sum();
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
