package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.locking.Waiting;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * One caller's place in a {@link Load}'s list, until the load's next change: a blocked thread, or a
 * continuation. The list is a ring, so a caller leaves in constant time and nothing of it stays.
 */
final class Waiter extends Deferred implements Step, WaitGraph.Blocker {
  /**
   * Continuations nest when loads depend on each other's futures. Deeper ones move to another
   * thread.
   */
  private static final int MAX_NESTING = 32;

  /** Pauses before it parks: some microseconds, in which a load that only computes may well end. */
  private static final int SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 256 : 0;

  // An int[] refers to none of our classes, so an idle thread pins no class loader.
  private static final ThreadLocal<int[]> NESTING = ThreadLocal.withInitial(() -> new int[1]);

  final Load<?, ?> load;
  final Demand demand;
  private final @Nullable Runnable continuation;
  private final Latch woken = new Latch();

  /** Null while it is in no list. Guarded by the segment's lock. */
  private @Nullable Waiter earlier;

  private volatile @Nullable Waiter later;

  Waiter(Load<?, ?> load, Demand demand, @Nullable Runnable continuation) {
    this.demand = demand;
    this.load = load;
    this.continuation = continuation;
  }

  /** Returns how many continuations this thread is inside. */
  static int nesting() {
    return NESTING.get()[0];
  }

  boolean blocks() {
    return continuation == null;
  }

  boolean isListed() {
    return later != null;
  }

  /** Goes to the end of a list, and returns the list's first member. */
  Waiter addTo(@Nullable Waiter first) {
    Waiter head = first == null ? this : first;
    Waiter last = first == null ? this : requireNonNull(first.earlier);
    earlier = last;
    later = head;
    last.later = this;
    head.earlier = this;
    return head;
  }

  /** Leaves its list, and returns the list's first member. */
  @Nullable Waiter removeFrom(@Nullable Waiter first) {
    Waiter before = requireNonNull(earlier);
    Waiter after = requireNonNull(later);
    before.later = after;
    after.earlier = before;
    earlier = null;
    later = null;
    return after == this ? null : first == this ? after : first;
  }

  /** Blocks until it is woken, unless that could never be. */
  void await(Stats stats, Deadline deadline) {
    for (int spins = 0; spins < SPINS && !woken.isOpen(); spins++) {
      Thread.onSpinWait();
    }
    if (!woken.isOpen()) {
      Waiting.await(stats, this, () -> woken.await(deadline.remaining(), this::progress));
    }
  }

  private String progress() {
    Thread worker = worker();
    return "the load of "
        + describe()
        + (worker == null ? "" : ", held by " + ThreadIds.describe(worker));
  }

  @Override
  protected void wake() {
    woken.open();
  }

  @Override
  protected boolean isCallback() {
    return true;
  }

  @Override
  protected void run() {
    if (continuation == null) {
      return;
    }
    int[] nesting = NESTING.get();
    if (nesting[0] >= MAX_NESTING) {
      load.context.timers().execute(continuation);
      return;
    }
    nesting[0]++;
    try {
      continuation.run();
    } finally {
      nesting[0]--;
    }
  }

  /** A load that a waiter no longer needs, though it runs on, must not count towards a cycle. */
  @Override
  public @Nullable Thread worker() {
    return isListed() ? load.worker() : null;
  }

  @Override
  public boolean isPartOf(WaitGraph.Blocker work) {
    return load.isPartOf(work);
  }

  @Override
  public String describe() {
    return load.describe();
  }
}
