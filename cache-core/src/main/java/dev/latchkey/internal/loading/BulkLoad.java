package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * One call of {@code getAll}. In each round it gathers the missing keys that nobody is loading,
 * loads them as one {@link Batch}, and only then waits for the others. Since it never waits while
 * it owes a load, overlapping calls cannot deadlock.
 */
final class BulkLoad<K, V> {
  /** Keys gathered in one step, which is what makes equal calls share a single load. */
  private static final int STEP = 1024;

  private final Runner<K, V> runner;
  private final Loader<Set<K>> loader;

  /** The keys that the last round found locked by other threads. */
  private final List<K> locked = new ArrayList<>();

  BulkLoad(Runner<K, V> runner, Loader<Set<K>> loader) {
    this.runner = runner;
    this.loader = loader;
  }

  /** Blocks until all the calls are settled, or one has failed. */
  void await(List<Call<K, V>> calls, Deadline deadline) {
    try {
      for (List<Call<K, V>> open = calls; !open.isEmpty(); ) {
        Batch<K, V> batch;
        // Taking the locks gives this caller its turn, however busy the keys are.
        try (Guard turn = locked.isEmpty() ? null : runner.locks.lockAll(locked, deadline)) {
          batch = gather(open);
        }
        if (!batch.isEmpty()) {
          batch.start(!deadline.isBounded() && !runner.hasTimeout(), true);
        }
        List<Call<K, V>> again = new ArrayList<>();
        for (Call<K, V> call : open) {
          if (call.await(deadline, runner.stats)) {
            call.result();
          } else {
            again.add(call);
          }
        }
        open = again;
      }
    } catch (Throwable t) {
      calls.forEach(Call::leave);
      throw t;
    }
  }

  /**
   * Starts one round without blocking. A key that it cannot take is left to its call's own loader.
   */
  void start(List<Call<K, V>> calls) {
    Batch<K, V> batch = gather(calls);
    if (!batch.isEmpty()) {
      batch.start(false, false);
    }
  }

  private Batch<K, V> gather(List<Call<K, V>> calls) {
    WaitGraph.checkStack();
    Batch<K, V> batch = new Batch<>(runner, loader, null);
    locked.clear();
    try {
      long now = runner.now();
      for (int from = 0; from < calls.size(); from += STEP) {
        gather(calls.subList(from, Math.min(calls.size(), from + STEP)), batch, now);
      }
    } catch (Throwable t) {
      batch.refuse(t);
      throw t;
    }
    return batch;
  }

  private void gather(List<Call<K, V>> calls, Batch<K, V> batch, long now) {
    try (Store<K, V>.Hold hold =
        runner.store.lock(calls.stream().mapToInt(call -> call.hash).toArray())) {
      for (Call<K, V> call : calls) {
        Object next = call.step(hold.segment(call.hash), Call.Manner.GATHERING, now);
        if (next instanceof Load<?, ?> started) {
          batch.add(call.own(started));
        } else if (next == Call.Need.LOCK) {
          locked.add(call.key);
        }
      }
    }
  }
}
