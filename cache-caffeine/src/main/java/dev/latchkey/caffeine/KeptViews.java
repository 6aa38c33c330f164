package dev.latchkey.caffeine;

import dev.latchkey.Cache;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/**
 * The views that a cache keeps alive: its own, its async side's, and one for each class of
 * decorator. A cache cannot tell when a decorator is gone, so keeping every one would be a leak.
 */
final class KeptViews {
  private record Kept(Object cache, Object view) {}

  private final ConcurrentMap<Class<?>, Kept> views = new ConcurrentHashMap<>(2);

  /**
   * The core's policy is also an operator that keeps the first object of each class, and returns
   * it. Only the cache can hold its views: from a weak map here, they would keep it alive for ever.
   */
  @SuppressWarnings("unchecked")
  static KeptViews of(Cache<?, ?> cache) {
    KeptViews fresh = new KeptViews();
    return cache.policy() instanceof UnaryOperator<?> keeper
        ? (KeptViews) ((UnaryOperator<Object>) keeper).apply(fresh)
        : fresh;
  }

  @SuppressWarnings({"unchecked", "ReferenceEquality"}) // The cache's class decides the view's.
  <C, T> T viewOf(C cache, Function<C, T> factory) {
    T view = factory.apply(cache);
    Kept first = views.putIfAbsent(cache.getClass(), new Kept(cache, view));
    return first != null && first.cache == cache ? (T) first.view : view;
  }
}
