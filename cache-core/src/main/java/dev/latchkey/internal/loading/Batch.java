package dev.latchkey.internal.loading;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.TtasLock;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What a {@link Job} needs for several loads: their joint demand, and a bulk loader's result. */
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
  private Set<K> keys = Set.of();

  private Fills<K, V>.@Nullable Extras extras;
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
    extras = context.fills.new Extras();
    keys = context.entries.newSet(loads.stream().map(Load::key).toList());
    startedAt = context.now();
    return context.callAll(job, loads, loader, keys);
  }

  /** Ends the loads with the loader's result, and returns what is left to do. */
  @SuppressWarnings("unchecked") // As in Caffeine, a loader is trusted to return keys of type K.
  @Nullable Deferred finish(
      Job<K, V> job,
      List<Load<K, V>> loads,
      @Nullable Object result,
      @Nullable Throwable thrown,
      Load.Ending ending) {
    List<@Nullable V> values = null;
    Throwable failure = thrown;
    Deferred offered = null;
    try (Fills<K, V>.Extras unasked = extras) {
      if (failure == null) {
        Map<K, V> loaded = (Map<K, V>) Loader.map(result);
        values = loads.stream().<@Nullable V>map(load -> loaded.get(load.key())).toList();
        offered = offer(requireNonNull(unasked), loaded, !loads.stream().allMatch(Load::isDone));
      }
    } catch (Throwable t) {
      failure = t;
    }
    Deferred rest = null;
    if (ending != Load.Ending.REFUSAL && ending != Load.Ending.WITHDRAWAL && countOnce()) {
      boolean gaveValue = values != null && values.stream().anyMatch(Objects::nonNull);
      rest = context.countLoad(gaveValue, elapsed());
    }
    for (int i = 0; i < loads.size(); i++) {
      V value = values == null ? null : values.get(i);
      rest = Deferred.join(rest, loads.get(i).finish(value, failure, ending, job));
    }
    return Deferred.join(rest, offered);
  }

  /** Stores or reports the entries that were not asked for. It reads no other entry's value. */
  private @Nullable Deferred offer(Fills<K, V>.Extras unasked, Map<K, V> loaded, boolean inTime) {
    Layer<K, V> layer = context.layer;
    Deferred rest = null;
    try {
      for (Map.Entry<K, V> entry : loaded.entrySet()) {
        K key = entry.getKey();
        V value = key == null || keys.contains(key) ? null : entry.getValue();
        if (value != null) {
          Origin<K, V> origin = layer == null ? null : layer.originOfOwn();
          Consumer<Throwable> onFault = fault -> context.logUnseen(false, fault);
          rest = Deferred.join(rest, unasked.offer(key, value, origin, inTime, onFault));
        }
      }
    } catch (Throwable t) {
      context.logUnseen(false, t);
    }
    return rest;
  }

  private long elapsed() {
    try {
      return startedAt == NEVER ? 0 : context.now() - startedAt;
    } catch (Throwable fromTicker) {
      return 0; // Each load meets the same fault, and reports it.
    }
  }
}
