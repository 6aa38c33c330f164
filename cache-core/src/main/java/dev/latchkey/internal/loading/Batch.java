package dev.latchkey.internal.loading;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.sync.Interrupts;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One call of a bulk loader, for loads that are RUNNING. It ends them all, or its timer does. */
final class Batch<K, V> implements WaitGraph.Blocker {
  private final Runner<K, V> runner;
  private final Loader<Set<K>> loader;
  private final List<Load<K, V>> loads = new ArrayList<>();
  private final AtomicBoolean ended = new AtomicBoolean();
  private volatile Dispatcher.@Nullable Job job;
  private volatile @Nullable Future<?> timer;
  private volatile long startedAt = NEVER;

  Batch(Runner<K, V> runner, Loader<Set<K>> loader, Dispatcher.@Nullable Job job) {
    this.runner = runner;
    this.loader = loader;
    this.job = job;
  }

  /** Adds a load that this thread has started. */
  void add(Load<K, V> load) {
    load.joinBatch(this, job, Thread.currentThread());
    loads.add(load);
  }

  boolean isEmpty() {
    return loads.isEmpty();
  }

  /**
   * Runs the loader for callers who asked for the keys: here if it {@code mayBlock} or does not.
   */
  void start(boolean mayBlock, boolean urgent) {
    if (runner.hasTimeout()) {
      timer = runner.timer(late -> end(null, late, Load.Ending.TIMEOUT, null));
    }
    if (mayBlock || loader.async()) {
      run();
      return;
    }
    Dispatcher.Job made =
        runner.dispatcher.sharedJob(
            loads.get(0).claim.hash,
            false,
            Thread.currentThread().getContextClassLoader(),
            started -> run(),
            (refused, cause) -> refuse(cause));
    job = made;
    loads.forEach(load -> load.joinBatch(this, made, null));
    made.submit(urgent);
  }

  void refuse(Throwable cause) {
    end(null, cause, Load.Ending.REFUSAL, null);
  }

  /**
   * Calls the loader on this thread, and returns whether its future has yet to end the loads. Never
   * throws.
   */
  boolean run() {
    if (ended.get()) {
      return false;
    }
    Offers<K, V>.Extras extras = runner.offers.new Extras();
    Set<K> keys = new LinkedHashSet<>();
    Object result;
    runner.stats.count(Counter.ACTIVE_LOADS);
    try {
      loads.forEach(load -> load.setThread(Thread.currentThread()));
      loads.forEach(load -> keys.add(load.key()));
      startedAt = runner.now();
      WaitGraph.enter(this);
      try {
        SharedLoads<K, V> level = runner.shared;
        result =
            level == null
                ? loader.function().apply(Collections.unmodifiableSet(keys))
                : SharedCall.bulk(level, loads, loader);
      } finally {
        WaitGraph.exit();
      }
      if (loader.async()) {
        CompletableFuture<?> future = Loader.future(result);
        loads.forEach(Load::detachThread);
        var unused =
            future.whenComplete(
                (map, thrown) ->
                    returned(
                        keys,
                        extras,
                        map,
                        thrown == null ? null : Failures.unwrap(thrown),
                        Load.Ending.LOADER));
        return true;
      }
    } catch (Throwable t) {
      returned(
          keys,
          extras,
          null,
          t,
          Interrupts.isInterruption(t) ? Load.Ending.INTERRUPT : Load.Ending.LOADER);
      return false;
    }
    returned(keys, extras, result, null, Load.Ending.LOADER);
    return false;
  }

  @SuppressWarnings("unchecked") // As in Caffeine, a loader is trusted to return keys of type K.
  private void returned(
      Set<K> keys,
      Offers<K, V>.Extras extras,
      @Nullable Object result,
      @Nullable Throwable thrown,
      Load.Ending ending) {
    runner.stats.add(Counter.ACTIVE_LOADS, -1);
    List<@Nullable V> values = null;
    Throwable failure = thrown;
    Deferred rest = null;
    try (extras) {
      if (failure == null) {
        Map<K, V> loaded = (Map<K, V>) Loader.map(result);
        values = loads.stream().<@Nullable V>map(load -> loaded.get(load.key())).toList();
        rest = offerExtras(extras, loaded, keys);
      }
    } catch (Throwable t) {
      failure = t;
    }
    end(values, failure, ending, rest);
  }

  private @Nullable Deferred offerExtras(
      Offers<K, V>.Extras extras, Map<K, V> loaded, Set<K> asked) {
    Deferred rest = null;
    try {
      for (Map.Entry<K, V> entry : loaded.entrySet()) {
        if (entry.getKey() != null && entry.getValue() != null && !asked.contains(entry.getKey())) {
          rest =
              Deferred.join(
                  rest,
                  extras.offer(
                      entry.getKey(),
                      entry.getValue(),
                      !ended.get(),
                      fault -> runner.logUnseen(false, fault)));
        }
      }
    } catch (Throwable t) {
      runner.logUnseen(false, t);
    }
    return rest;
  }

  /**
   * Ends every load before it runs any listener or callback. A result that comes late is reported.
   */
  private void end(
      @Nullable List<@Nullable V> values,
      @Nullable Throwable failure,
      Load.Ending ending,
      @Nullable Deferred after) {
    Deferred rest = null;
    if (!ended.getAndSet(true) && ending != Load.Ending.REFUSAL) {
      boolean gaveValue = values != null && values.stream().anyMatch(Objects::nonNull);
      rest = runner.countLoad(gaveValue, ending, elapsed());
    }
    Optional.ofNullable(timer).ifPresent(pending -> pending.cancel(false));
    for (int i = 0; i < loads.size(); i++) {
      rest =
          Deferred.join(
              rest,
              loads.get(i).finish(values == null ? null : values.get(i), failure, ending, null));
    }
    Optional.ofNullable(job).ifPresent(Dispatcher.Job::finish);
    Deferred.runAll(Deferred.join(rest, after));
  }

  private long elapsed() {
    try {
      return startedAt == NEVER ? 0 : runner.now() - startedAt;
    } catch (Throwable fromTicker) {
      return 0; // Each load meets the same fault, and reports it.
    }
  }

  @Override
  public @Nullable Thread worker() {
    return null; // Callers wait for its loads, never for it.
  }

  @Override
  public String describe() {
    return loads.get(0).describe();
  }
}
