package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.LoadingCache;
import dev.latchkey.Policy;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads a cache that may run a method away from its caller's thread. The method gets its caller's
 * context there, and is stopped if the manager closes while nobody waits for it.
 *
 * <p>It wraps loaders, not the executor, which may be the application's, and whose one task may run
 * many queued refreshes.
 */
final class Background {
  private final Cache<Object, Object> cache;
  private final Supplier<@Nullable ContextCarrier> carrier;
  private final BackgroundRuns runs;
  private final @Nullable Batching batching;

  /**
   * A cache that refreshes in batches. Only its own loader's refreshes are gathered, so ids that
   * have a value are read with that.
   */
  record Batching(LoadingCache<Object, Object> cache, Predicate<Object> isId) {}

  Background(
      Cache<Object, Object> cache,
      Supplier<@Nullable ContextCarrier> carrier,
      BackgroundRuns runs,
      @Nullable Batching batching) {
    this.cache = cache;
    this.carrier = carrier;
    this.runs = runs;
    this.batching = batching;
  }

  /** Returns whether the cache may run a loader on a thread of its own. */
  static boolean isUsedBy(Cache<?, ?> cache) {
    Policy<?, ?> policy = cache.policy();
    return policy.refreshesByAge() || policy.loadTimeout().isPresent();
  }

  @Nullable Object get(Object key, Function<Object, @Nullable Object> loader) {
    return batching != null && joinsBatch(batching, key)
        ? batching.cache.get(key)
        : call(
            Set.of(key), new Stoppable<>(loader, this::hasValue), moved -> cache.get(key, moved));
  }

  CompletableFuture<Object> getAsync(
      Object key, Function<Object, CompletableFuture<Object>> loader) {
    return batching != null && joinsBatch(batching, key)
        ? batching.cache.getAsync(key)
        : call(
            Set.of(key),
            new Stoppable<>(loader, this::hasValue),
            moved -> cache.getAsync(key, moved));
  }

  Map<Object, Object> getAll(Set<Object> keys, Function<Set<Object>, Map<Object, Object>> loader) {
    Map<Object, Object> values = new HashMap<>();
    Set<Object> rest = new LinkedHashSet<>(keys);
    if (batching != null) {
      Batching own = batching;
      values.putAll(own.cache.getAll(keys.stream().filter(key -> joinsBatch(own, key)).toList()));
      rest.removeAll(values.keySet());
    }
    Predicate<Set<Object>> isRefresh = due -> due.stream().allMatch(this::hasValue);
    values.putAll(
        call(rest, new Stoppable<>(loader, isRefresh), moved -> cache.getAll(rest, moved)));
    return values;
  }

  /** Makes a call with a form of the function that has this thread's present context. */
  <A, T extends @Nullable Object, R extends @Nullable Object> R carrying(
      Function<A, T> function, Function<Function<A, T>, R> call) {
    ContextCarrier context = carrier.get();
    return context == null ? call.apply(function) : context.call(function, call);
  }

  boolean carriesContext() {
    return carrier.get() != null;
  }

  /** An async method has returned long before its work ends, so no interrupt reaches that. */
  void cancelOnCloseIfRefresh(Object key, CompletableFuture<?> result) {
    if (!result.isDone() && hasValue(key)) {
      runs.cancelOnClose(result);
    }
  }

  void close() {
    runs.close();
  }

  private boolean joinsBatch(Batching own, Object key) {
    return own.isId.test(key) && hasValue(key) && !runs.isClosed();
  }

  private boolean hasValue(Object key) {
    return cache.policy().getIfPresentQuietly(key) != null;
  }

  private <A, T extends @Nullable Object, R extends @Nullable Object> R call(
      Set<Object> keys, Stoppable<A, T> loader, Function<Function<A, T>, R> call) {
    try {
      ContextCarrier context = carrier.get();
      return context == null
          ? call.apply(loader)
          : context.call(new ContextCarrier.Request(cache, keys), loader, call);
    } finally {
      loader.callerLeft = true;
    }
  }

  /** One call's loader. */
  private final class Stoppable<A, T extends @Nullable Object> implements Function<A, T> {
    private final Thread caller = Thread.currentThread();
    private final Function<A, T> loader;
    private final Predicate<A> isRefresh;
    volatile boolean callerLeft;

    Stoppable(Function<A, T> loader, Predicate<A> isRefresh) {
      this.loader = loader;
      this.isRefresh = isRefresh;
    }

    @Override
    public T apply(A argument) {
      if (Thread.currentThread() == caller && !callerLeft) {
        return loader.apply(argument);
      }
      boolean refresh = isRefresh.test(argument);
      return runs.run(() -> refresh || callerLeft, () -> loader.apply(argument));
    }
  }
}
