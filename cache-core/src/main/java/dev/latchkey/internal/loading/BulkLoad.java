package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.loading.Admission.Caller;
import dev.latchkey.internal.loading.Finisher.Cause;
import dev.latchkey.internal.loading.Ticket.Kind;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One call of {@code getAll}. In each round it takes tickets for its missing keys, loads those it
 * owns as one {@link Batch}, and only then waits for the others. Since it never waits while it owes
 * a load, overlapping calls cannot deadlock.
 */
public final class BulkLoad<K, V> {
  /** Keys enlisted in one step, which is what makes equal calls share a single load. */
  private static final int STEP = 1024;

  private static final class Miss<K, V> {
    final int hash;
    final K key;
    @Nullable Ticket<K, V> gate;
    @Nullable Ticket<K, V> ticket;

    Miss(int hash, K key) {
      this.hash = hash;
      this.key = key;
    }

    Ticket<K, V> ticket() {
      return requireNonNull(ticket);
    }
  }

  private final Loads<K, V> loads;
  private final Store<K, V> store;
  private final Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader;
  private final Deadline deadline;
  private final Map<K, @Nullable V> result = new LinkedHashMap<>();

  public BulkLoad(
      Loads<K, V> loads,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader,
      Deadline deadline) {
    this.loads = loads;
    this.store = loads.store;
    this.loader = loader;
    this.deadline = deadline;
  }

  /** Returns the keys' values. {@code reloader} refreshes a single key that is due. */
  public Map<K, V> get(List<K> keys, Function<? super K, ?> reloader) {
    List<Miss<K, V>> misses = new ArrayList<>();
    for (K key : keys) {
      if (!result.containsKey(key)) {
        int hash = Hashing.of(key);
        V value = loads.hit(hash, key, reloader, false);
        result.put(key, value);
        if (value == null) {
          misses.add(new Miss<>(hash, key));
        }
      }
    }
    for (Miss<K, V> miss : misses) {
      miss.gate = loads.admission.passGate(miss.hash, miss.key, deadline);
    }
    while (!misses.isEmpty()) {
      start(misses);
      misses = collect(misses);
    }
    result.values().removeIf(Objects::isNull);
    return Collections.unmodifiableMap(result);
  }

  private void start(List<Miss<K, V>> misses) {
    WaitGraph.checkStack();
    Caller caller = loads.admission.blockingCaller(deadline);
    List<K> locked =
        misses.stream()
            .filter(miss -> miss.ticket != null && miss.ticket.kind == Kind.LOCKED)
            .map(miss -> miss.key)
            .toList();
    Batch<K, V> batch = new Batch<>(store, loads.runner, loader);
    List<Runnable> nudges = new ArrayList<>();
    try (Guard guard = locked.isEmpty() ? () -> {} : loads.locks.lockAll(locked, deadline)) {
      long now = store.lifetimes.now();
      for (int from = 0; from < misses.size(); from += STEP) {
        enlist(misses.subList(from, Math.min(misses.size(), from + STEP)), now, batch, nudges);
      }
    } catch (Throwable t) {
      batch.end(null, t, Cause.REFUSAL);
      throw t;
    } finally {
      batch.takeOnThisThread(); // A nudge can run callbacks, which may wait for these loads.
      nudges.forEach(Runnable::run);
    }
    if (batch.loads.isEmpty()) {
      return;
    }
    if (caller == Caller.PATIENT) {
      batch.run();
    } else {
      batch.dispatch();
    }
  }

  private void enlist(List<Miss<K, V>> misses, long now, Batch<K, V> batch, List<Runnable> nudges) {
    BitSet stripes = new BitSet();
    misses.forEach(miss -> stripes.set(store.stripeIndex(miss.hash)));
    store.locked(
        stripes,
        () -> {
          for (Miss<K, V> miss : misses) {
            // As a bounded caller, so that it runs nobody else's loader while it owes its own.
            Ticket<K, V> ticket =
                loads.admission.enlist(miss.hash, miss.key, now, null, Caller.BOUNDED, miss.gate);
            if (ticket.kind == Kind.OWNER) {
              batch.loads.add(ticket.load());
            } else if (ticket.nudge != null) {
              nudges.add(ticket.nudge);
            }
            if (miss.ticket == null) {
              ticket.count(store.stats);
            }
            miss.ticket = ticket;
            miss.gate = null;
          }
          return batch;
        });
  }

  /** Waits for the tickets, and returns the keys that need another round. */
  private List<Miss<K, V>> collect(List<Miss<K, V>> misses) {
    List<Miss<K, V>> again = new ArrayList<>();
    for (Miss<K, V> miss : misses) {
      Ticket<K, V> ticket = miss.ticket();
      loads.admission.awaitOutcome(ticket, deadline);
      if (ticket.kind != Kind.LOCKED && ticket.redeem(store.stats)) {
        result.put(miss.key, ticket.result());
      } else {
        again.add(miss);
      }
    }
    return again;
  }
}
