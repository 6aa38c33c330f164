package dev.latchkey.internal.loading;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.KeyedValues;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/**
 * The future of a call on several keys. It holds the values that are not null, in order, once each
 * key's future has ended, and fails if one does. A caller that leaves it leaves them all.
 */
class BulkFuture<K, V> extends HelpedFuture<Map<K, V>> {
  /** Emptied when it is done, so that keeping it keeps nothing else. */
  private volatile List<CompletableFuture<V>> parts = List.of();

  /**
   * Follows the keys' futures.
   *
   * @param result has any keys that have their place already, and is given the values
   */
  final BulkFuture<K, V> follow(
      EntryFactory<K, V> entries, Map<K, CompletableFuture<V>> futures, KeyedValues<K, V> result) {
    List<CompletableFuture<V>> all = List.copyOf(futures.values());
    parts = all;
    var unused =
        CompletableFuture.allOf(all.toArray(CompletableFuture<?>[]::new))
            .thenApply(
                nothing -> {
                  futures.forEach(
                      (key, future) -> result.set(entries.hash(key), key, future.join()));
                  return result.view();
                })
            .whenComplete((values, failure) -> Futures.settle(this, values, failure));
    unused =
        whenComplete(
            (values, failure) -> {
              parts = List.of();
              all.forEach(part -> part.cancel(false));
            });
    return this;
  }

  @Override
  boolean help(Deadline deadline) {
    return help(parts, deadline);
  }

  static boolean help(List<? extends CompletableFuture<?>> parts, Deadline deadline) {
    for (CompletableFuture<?> part : parts) {
      if (part instanceof HelpedFuture<?> helped && !helped.help(deadline)) {
        return false;
      }
    }
    return true;
  }

  /** Waits as any blocking call does, where {@code join} would ignore the limit and interrupts. */
  final Map<K, V> await(Deadline deadline) {
    Latch done = new Latch();
    var unused = whenComplete((values, failure) -> done.open());
    try {
      help(deadline);
      done.await(deadline.remaining(), () -> "the loads of getAll");
      return join();
    } catch (CompletionException e) {
      throw Failures.rethrow(Failures.unwrap(e));
    } finally {
      cancel(false);
    }
  }
}
