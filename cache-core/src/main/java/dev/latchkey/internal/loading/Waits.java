package dev.latchkey.internal.loading;

import dev.latchkey.internal.locking.Waiting;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.WaitGraph;
import org.jspecify.annotations.Nullable;

/**
 * Blocks for a load. While the load is attached, the waiter goes turn by turn: each time it clears
 * what it can out of the way of the work that is running on the key, and looks for a cycle anew.
 */
final class Waits<K, V> {
  private final Store<K, V> store;
  private final Runner<K, V> runner;
  private final Stats stats;

  /** Waiters and their timeouts are counted in {@code stats}. */
  Waits(Store<K, V> store, Runner<K, V> runner, Stats stats) {
    this.store = store;
    this.runner = runner;
    this.stats = stats;
  }

  /** Blocks until a load has ended or been overtaken, first helping the one before it. */
  void detachment(Load<K, V> target, Deadline deadline) {
    Stripe<K, V> stripe = store.stripe(target.claim.hash);
    while (true) {
      Load<K, V> running;
      Latch turn;
      Runnable nudge;
      stripe.lock();
      try {
        if (target.isDetached() || !(target.claim.running instanceof Load<K, V> first)) {
          return;
        }
        running = first;
        turn = first.nextTurn();
        nudge = runner.demand(first, runner.mayRunOnCaller(deadline));
      } finally {
        stripe.unlock();
      }
      if (nudge != null) {
        nudge.run();
      }
      await(running, turn, deadline);
    }
  }

  /** Blocks until a load has an outcome. */
  void outcome(Load<K, V> load, Deadline deadline) {
    if (!load.isOpen()) {
      detachment(load, deadline);
      runner.hurry(load);
      await(load, load, deadline);
    }
  }

  private void await(Load<K, V> load, Latch latch, Deadline deadline) {
    if (!latch.isOpen()) {
      Waiting.await(
          stats, new Awaited(load, latch), () -> latch.await(deadline.remaining(), load::progress));
    }
  }

  /** A load that a waiter no longer needs, though it runs on, must not count towards a cycle. */
  private record Awaited(Load<?, ?> load, Latch latch) implements WaitGraph.Blocker {
    @Override
    public @Nullable Thread worker() {
      return latch.isOpen() ? null : load.worker();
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
}
