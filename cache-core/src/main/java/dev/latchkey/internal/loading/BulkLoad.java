package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One call of {@code getAll}. In each round it gathers the missing keys that nobody is loading,
 * loads them as one batch, and only then waits for the others. Since it never waits while it owes a
 * load, overlapping calls cannot deadlock.
 */
final class BulkLoad<K, V> {
  /** Keys gathered in one step, which is what makes equal calls share a single load. */
  static final int STEP = 1024;

  private final LoadContext<K, V> context;
  private final Loader<Set<K>> loader;

  /** The keys that the last round found locked by other threads. */
  private final List<K> locked = new ArrayList<>();

  /** Those of the present round, once it has found a key to load. */
  private @Nullable Job<K, V> batch;

  private @Nullable Timeout<K, V> timeout;

  private boolean metNotice;

  BulkLoad(LoadContext<K, V> context, Loader<Set<K>> loader) {
    this.context = context;
    this.loader = loader;
  }

  /** Blocks until all the calls are settled, or one has failed. */
  void await(List<ReadCall<K, V>> calls, Deadline deadline) {
    try {
      for (List<ReadCall<K, V>> open = calls; !open.isEmpty(); ) {
        // Taking the locks gives this caller its turn, however busy the keys are.
        try (Guard turn = locked.isEmpty() ? null : context.locks.lockAll(locked, deadline)) {
          gather(open);
        }
        start(!deadline.isBounded() && !context.hasTimeout());
        List<ReadCall<K, V>> again = new ArrayList<>();
        for (ReadCall<K, V> call : open) {
          if (call.await(deadline, context.stats)) {
            call.result();
          } else {
            again.add(call);
          }
        }
        open = again;
      }
    } catch (Throwable t) {
      calls.forEach(call -> call.leave(null));
      throw t;
    }
  }

  /** Starts one round without blocking. A key that it cannot take is left to its own loader. */
  void start(List<ReadCall<K, V>> calls) {
    gather(calls);
    if (metNotice) {
      gather(calls); // The eviction listener has now heard of the keys that had expired.
    }
    start(false);
  }

  /** Calls the loader here if this thread may block, or if the loader does not. */
  private void start(boolean mayBlock) {
    Job<K, V> job = batch;
    batch = null;
    Deferred.runAll(timeout);
    timeout = null;
    if (job != null && (mayBlock || loader.async())) {
      job.runHere(false);
    } else if (job != null) {
      job.submit();
    }
  }

  private void gather(List<ReadCall<K, V>> calls) {
    context.store.checkStack();
    WaitGraph.checkStack();
    locked.clear();
    try {
      long now = context.now();
      for (int from = 0; from < calls.size(); from += STEP) {
        gather(calls.subList(from, Math.min(calls.size(), from + STEP)), now);
      }
    } catch (Throwable t) {
      if (batch != null) {
        batch.refuse(t);
      }
      throw t;
    }
  }

  private void gather(List<ReadCall<K, V>> calls, long now) {
    int[] hashes = calls.stream().mapToInt(call -> call.hash).toArray();
    try (Store<K, V>.Hold hold = context.store.lock(hashes)) {
      for (ReadCall<K, V> call : calls) {
        Step next = call.gather(hold.segment(call.hash), this, now);
        metNotice |= next instanceof Step.Hear;
        if (next == Step.Signal.LOCK) {
          locked.add(call.key);
        }
      }
    }
  }

  /** Returns the timeout of this round, if the cache has one. */
  @Nullable Timeout<K, V> timeout() {
    timeout = timeout == null && context.hasTimeout() ? new Timeout<>(context) : timeout;
    return timeout;
  }

  /** Adds a load that this thread has started to this round's batch. */
  void add(Segment<K, V> segment, Load<K, V> load) {
    batch = batch != null ? batch : new Job<>(context, loader);
    batch.add(segment, load);
  }
}
