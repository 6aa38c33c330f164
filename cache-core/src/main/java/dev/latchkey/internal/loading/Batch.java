package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Log;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.loading.Finisher.Cause;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Offers;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.WaitGraph;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One call of a bulk loader, for the loads that one caller owns. It ends them all, or its timer.
 */
final class Batch<K, V> {
  final List<Load<K, V>> loads = new ArrayList<>();
  private final Store<K, V> store;
  private final Runner<K, V> runner;
  private final Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader;
  private final List<Change<K, V>> extras = new ArrayList<>();
  private final AtomicBoolean started = new AtomicBoolean();
  private final AtomicBoolean ended = new AtomicBoolean();
  private volatile long startedAt = Load.NOT_TIMED;
  private volatile @Nullable Future<?> timer;

  Batch(
      Store<K, V> store,
      Runner<K, V> runner,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader) {
    this.store = store;
    this.runner = runner;
    this.loader = loader;
  }

  /** Tells cycle detection that the loads depend on this thread. */
  void takeOnThisThread() {
    for (Load<K, V> load : loads) {
      load.leader = loads.get(0);
      load.takeOnThisThread();
    }
  }

  /** Runs the loader on the executor. Never throws. */
  void dispatch() {
    loads.forEach(load -> load.thread = null);
    try {
      if (runner.hasTimeout()) {
        timer = runner.timer(failure -> end(null, failure, Cause.TIMEOUT));
      }
      runner.executor.execute(this::run);
    } catch (Throwable t) {
      if (!started.getAndSet(true)) {
        end(null, t, Cause.REFUSAL);
      }
    }
  }

  /** Runs the loader on this thread. Never throws. */
  void run() {
    if (started.getAndSet(true) || ended.get()) {
      return;
    }
    Set<K> keys = new LinkedHashSet<>();
    List<@Nullable V> values = new ArrayList<>();
    int[] writes = writes();
    Map<? extends K, ? extends V> loaded;
    try {
      takeOnThisThread();
      loads.forEach(load -> keys.add(load.key()));
      loaded = call(keys);
      loads.forEach(load -> values.add(loaded.get(load.key())));
    } catch (Throwable t) {
      end(null, t, Runner.causeOf(t));
      return;
    }
    if (!ended.get()) {
      storeExtras(loaded, keys, writes);
    }
    end(values, null, Cause.LOADER);
    extras.forEach(store::announce);
  }

  private Map<? extends K, ? extends V> call(Set<K> keys) {
    startedAt = runner.finisher.stopwatch();
    WaitGraph.enter(loads.get(0));
    store.stats.count(Counter.ACTIVE_LOADS);
    try {
      return requireNonNull(
          loader.apply(Collections.unmodifiableSet(keys)), "the bulk loader returned null");
    } finally {
      store.stats.add(Counter.ACTIVE_LOADS, -1);
      WaitGraph.exit();
    }
  }

  /** Wakes the waiters of every key before running any listener or callback. */
  void end(@Nullable List<@Nullable V> values, @Nullable Throwable failure, Cause cause) {
    if (ended.getAndSet(true)) {
      // The timer is ending them, so waiting for them is no longer waiting for this thread.
      loads.forEach(
          load -> load.thread = load.thread == Thread.currentThread() ? null : load.thread);
      return;
    }
    Future<?> pending = timer;
    if (pending != null) {
      pending.cancel(false);
    }
    if (cause != Cause.REFUSAL) {
      runner.finisher.countLoad(failure == null, cause, startedAt);
    }
    List<@Nullable Change<K, V>> changes = new ArrayList<>(loads.size());
    for (int i = 0; i < loads.size(); i++) {
      V value = values == null ? null : values.get(i);
      changes.add(runner.finisher.end(loads.get(i), value, failure, cause));
    }
    for (int i = 0; i < loads.size(); i++) {
      Change<K, V> change = changes.get(i);
      if (change != null) {
        runner.finisher.announce(loads.get(i), change);
      }
    }
  }

  /** Reads each stripe's count of writes. One that is out of date only makes us drop an extra. */
  private int[] writes() {
    store.requireStripes();
    int[] writes = Arrays.stream(store.stripes).mapToInt(stripe -> stripe.writes).toArray();
    VarHandle.acquireFence(); // The counts must be from before whatever the loader reads.
    return writes;
  }

  /**
   * Stores entries that nobody asked for. They had no claim for a write to mark, so each is stored
   * only if nothing at all was written in its stripe during the load.
   */
  private void storeExtras(Map<? extends K, ? extends V> loaded, Set<K> asked, int[] writes) {
    try {
      loaded.forEach(
          (key, value) -> {
            if (key != null && value != null && !asked.contains(key)) {
              storeExtra(Hashing.of(key), key, value, writes);
            }
          });
    } catch (Throwable t) {
      Log.warn("A bulk loader's extra entries could not be stored", t);
    }
  }

  private void storeExtra(int hash, K key, V value, int[] writes) {
    int seen = writes[store.stripeIndex(hash)];
    Change<K, V> change = Offers.offer(store, hash, key, value, stripe -> stripe.writes == seen);
    if (change != null) {
      store.settle(change);
      extras.add(change);
    }
  }
}
