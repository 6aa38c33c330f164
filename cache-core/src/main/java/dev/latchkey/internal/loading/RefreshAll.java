package dev.latchkey.internal.loading;

import dev.latchkey.internal.executors.UserExecutor;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/**
 * One call of {@code refreshAll}. So that any number of keys fits the queue, it asks for them in
 * rounds, each as soon as no more than one round's worth is unfinished. It goes on to the last key
 * whatever becomes of its future.
 */
final class RefreshAll<K, V> {
  private final Outcome<K, V> outcome = new Outcome<>();
  private final Function<K, CompletableFuture<V>> refresh;
  private final Runnable flush;
  private final EntryFactory<K, V> entries;
  private final List<K> keys;
  private final int round;

  /** These belong to the thread that has raised {@link #signals} from zero. */
  private final Map<K, CompletableFuture<V>> futures;

  private final AtomicInteger signals = new AtomicInteger();
  private final AtomicInteger unfinished = new AtomicInteger();

  /** The keys must be distinct. {@code flush} sends off a batch that has not filled. */
  RefreshAll(
      EntryFactory<K, V> entries,
      List<K> keys,
      int round,
      Function<K, CompletableFuture<V>> refresh,
      Runnable flush) {
    this.refresh = refresh;
    this.flush = flush;
    this.keys = keys;
    this.round = round;
    futures = entries.newMap();
    this.entries = entries;
  }

  /** Asks for the rounds that there is room for. A signal that comes meanwhile makes it loop. */
  CompletableFuture<Map<K, V>> proceed() {
    if (keys.isEmpty()) {
      outcome.complete(Map.of());
    }
    for (int seen = signals.getAndIncrement() == 0 ? 1 : 0;
        seen > 0;
        seen = signals.addAndGet(-seen)) {
      while (futures.size() < keys.size() && unfinished.get() <= round) {
        askForRound();
      }
    }
    return outcome;
  }

  private void askForRound() {
    for (K key : keys.subList(futures.size(), Math.min(keys.size(), futures.size() + round))) {
      CompletableFuture<V> future = ask(key);
      futures.put(key, future);
      unfinished.incrementAndGet();
      var unused = future.whenComplete((value, failure) -> ended());
    }
    flush.run();
    if (futures.size() == keys.size()) {
      var unused = outcome.follow(entries, futures, entries.newResult(keys.size()));
    }
    outcome.asked = futures.size() == keys.size() ? List.of() : List.copyOf(futures.values());
  }

  private CompletableFuture<V> ask(K key) {
    try {
      return refresh.apply(key);
    } catch (Throwable fromKey) {
      return CompletableFuture.failedFuture(fromKey);
    }
  }

  private void ended() {
    if (unfinished.decrementAndGet() == round) {
      var unused = proceed();
    }
  }

  /** The call's future, which does not keep the cache. */
  private static final class Outcome<K, V> extends BulkFuture<K, V> {
    /** The keys' futures so far, until there are all of them. */
    volatile List<CompletableFuture<V>> asked = List.of();

    /**
     * Helping takes each refresh out of its batch and past the limit, so only a thread that may be
     * holding what they wait for does so.
     */
    @Override
    @SuppressWarnings("ReferenceEquality") // Each round makes a new list.
    boolean help(Deadline deadline) {
      if (WaitGraph.innermost() == null && !UserExecutor.isInside()) {
        return true;
      }
      for (List<CompletableFuture<V>> helped = List.of(), next;
          (next = asked) != helped && !next.isEmpty();
          helped = next) {
        if (!help(next, deadline)) {
          return false;
        }
      }
      return super.help(deadline);
    }
  }
}
