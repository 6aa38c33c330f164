package dev.latchkey.caffeine;

import dev.latchkey.Cache;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.function.Function;

/**
 * The views that a cache keeps alive. There can be several, since an async cache, its synchronous
 * side and any decorator of theirs share one set of attachments.
 */
final class KeptViews {
  private final Map<Object, Object> views = Collections.synchronizedMap(new IdentityHashMap<>(2));

  static KeptViews of(Cache<?, ?> cache) {
    return cache.policy().attachment(KeptViews.class, KeptViews::new);
  }

  @SuppressWarnings("unchecked") // The cache's class decides which kind of view it gets.
  <C, T> T viewOf(C cache, Function<C, T> factory) {
    return (T) views.computeIfAbsent(cache, absent -> factory.apply(cache));
  }
}
