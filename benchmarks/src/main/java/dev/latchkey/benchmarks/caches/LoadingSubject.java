package dev.latchkey.benchmarks.caches;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A cache with a loader of its own, as the service rows need. */
public interface LoadingSubject extends Subject {
  /** Gets the value, through the cache's own loader on a miss. */
  @Nullable Object get(Object key);

  /** Leases the value, reads it and closes the lease. */
  default @Nullable Object readUnderLease(Object key) {
    throw new UnsupportedOperationException("only Latchkey has leases");
  }

  /** Gets a future of the value, from a cache that was built to be asynchronous. */
  CompletableFuture<?> getAsync(Object key);

  /** As {@link #getAsync}, by a loader that returns a future that is already done. */
  CompletableFuture<?> getByDoneFuture(Object key);

  Map<Object, Object> getAll(List<Object> keys, Function<Set<?>, Map<Object, Object>> loader);

  /** Counts the entries, and does no maintenance first. */
  long estimatedSize();

  void invalidate(Object key);

  ConcurrentMap<Object, Object> asMap();

  /** Returns the misses so far, by the cache's statistics. */
  long missCount();

  /** Returns how many removals the listener has been told of so far. */
  long removalCount();
}
