package dev.latchkey.internal.loading;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.TtasLock;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link Job} needs for several loads: their joint demand, and their one {@link BulkCall}.
 */
@SuppressWarnings("EnumOrdinal") // The tally is an array by demand.
final class Batch<K, V> {
  private static final Demand[] DEMANDS = Demand.values();

  private final LoadContext<K, V> context;
  private final Loader<Set<K>> loader;
  private final AtomicBoolean counted = new AtomicBoolean();

  /** Guards the number of loads with each demand. */
  private final TtasLock lock = new TtasLock();

  private final int[] tally = new int[DEMANDS.length];
  private volatile Demand demand = Demand.NONE;

  /** Set when the loader is called. The job's state publishes them. */
  private @Nullable BulkCall<K, V> call;

  private long startedAt = NEVER;

  Batch(LoadContext<K, V> context, Loader<Set<K>> loader) {
    this.context = context;
    this.loader = loader;
  }

  /** Notes a change in one load's demand, and returns whether the highest has changed. */
  boolean shift(Demand from, Demand to) {
    lock.lock();
    try {
      tally[from.ordinal()]--;
      tally[to.ordinal()]++;
      int highest = tally.length - 1;
      while (highest > 0 && tally[highest] == 0) {
        highest--;
      }
      boolean changed = demand != DEMANDS[highest];
      if (changed) {
        demand = DEMANDS[highest];
      }
      return changed;
    } finally {
      lock.unlock();
    }
  }

  Demand demand() {
    return demand;
  }

  /** Returns true to the first that would count it in the statistics: its end, or a timeout. */
  boolean countOnce() {
    return !counted.getAndSet(true);
  }

  @Nullable Object call(Job<K, V> job, List<Load<K, V>> loads) {
    BulkCall<K, V> made = new BulkCall<>(context, loads.stream().map(Load::key).toList());
    call = made;
    startedAt = context.now();
    Layer<K, V> layer = context.layer;
    return layer == null
        ? made.call(job, loader)
        : context.call(job, bulk -> layer.loadAll(loads, bulk), loader);
  }

  /** Ends the loads with the loader's result, and returns what is left to do. */
  @Nullable Deferred finish(
      Job<K, V> job,
      List<Load<K, V>> loads,
      @Nullable Object result,
      @Nullable Throwable thrown,
      Load.Ending ending) {
    List<@Nullable V> values = null;
    Throwable failure = thrown;
    try (BulkCall<K, V> made = call) {
      if (failure == null) {
        values = requireNonNull(made).read(result, !loads.stream().allMatch(Load::isDone));
      }
    } catch (Throwable t) {
      failure = t;
    }
    Deferred rest = null;
    if (ending != Load.Ending.REFUSAL && ending != Load.Ending.WITHDRAWAL && countOnce()) {
      boolean gaveValue = BulkCall.hasValue(values);
      rest = context.countLoad(gaveValue, elapsed());
    }
    for (int i = 0; i < loads.size(); i++) {
      V value = values == null ? null : values.get(i);
      rest = Deferred.join(rest, loads.get(i).finish(value, failure, ending, job));
    }
    return Deferred.join(rest, call == null ? null : call.offered());
  }

  private long elapsed() {
    try {
      return startedAt == NEVER ? 0 : context.now() - startedAt;
    } catch (Throwable fromTicker) {
      return 0; // Each load meets the same fault, and reports it.
    }
  }
}
