package dev.latchkey.internal.loading;

import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Gathers refreshes that are due, and sends them through the bulk loader together. */
final class RefreshBatches<K, V> {
  private final Runner<K, V> runner;
  private final int largest;
  private final long linger;

  /** Guards the rest. */
  private final TtasLock lock = new TtasLock();

  private List<Load<K, V>> gathered = new ArrayList<>();
  private @Nullable Loader<Set<K>> loader;

  RefreshBatches(Runner<K, V> runner, int largest, long linger) {
    this.runner = runner;
    this.largest = largest;
    this.linger = linger;
  }

  /** Adds a QUEUED refresh. Its batch goes when it is full, or its first key has lingered. */
  void add(Load<K, V> load, Loader<Set<K>> bulk) {
    List<Load<K, V>> batch;
    int size;
    lock.lock();
    try {
      loader = bulk;
      batch = gathered;
      batch.add(load);
      size = batch.size();
      gathered = size == largest ? new ArrayList<>() : batch;
    } finally {
      lock.unlock();
    }
    if (size == largest) {
      send(batch, bulk);
    } else if (size == 1) {
      WeakReference<List<Load<K, V>>> first = new WeakReference<>(batch);
      var unused = Threads.after(linger, this, self -> self.flush(first::refersTo));
    }
  }

  /** Sends the batch that is being gathered, if it passes the test. */
  void flush(Predicate<List<Load<K, V>>> test) {
    List<Load<K, V>> batch;
    Loader<Set<K>> bulk;
    lock.lock();
    try {
      batch = gathered;
      bulk = loader;
      if (bulk == null || batch.isEmpty() || !test.test(batch)) {
        return;
      }
      gathered = new ArrayList<>();
    } finally {
      lock.unlock();
    }
    send(batch, bulk);
  }

  /**
   * Each key is started when the batch is, so one that a write or a waiter has seen to is left out.
   */
  private void send(List<Load<K, V>> loads, Loader<Set<K>> bulk) {
    runner
        .dispatcher
        .sharedJob(
            loads.get(0).claim.hash,
            true,
            loads.get(0).classLoader(),
            job -> {
              long now = runner.now();
              Batch<K, V> batch = new Batch<>(runner, bulk, job);
              loads.stream().filter(load -> load.startFor(job, now)).forEach(batch::add);
              return !batch.isEmpty() && batch.run();
            },
            (job, cause) ->
                loads.forEach(
                    load -> Deferred.runAll(load.finish(null, cause, Load.Ending.REFUSAL, job))))
        .submit(false);
  }
}
