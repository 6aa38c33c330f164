package dev.latchkey.jcache;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.Properties;
import java.util.function.BiConsumer;

/**
 * What a Spring Boot application adds to a manager. The starter and this jar do not depend on each
 * other, so the starter passes both functions in the manager's properties.
 *
 * @param settings gives a cache's builder the application's properties
 * @param observer is shown each new cache
 */
record Application(
    BiConsumer<String, Latchkey<Object, Object>> settings,
    BiConsumer<String, Cache<?, ?>> observer) {
  static final String SETTINGS = "dev.latchkey.jcache.settings";
  static final String OBSERVER = "dev.latchkey.jcache.observer";

  /** Statistics are on, as in the starter; JCache's count of evictions comes from them. */
  static final Application NONE =
      new Application(
          (name, builder) -> NativeCaches.offer("recordStats", builder), (name, cache) -> {});

  @SuppressWarnings("unchecked") // Only the starter sets these properties.
  static Application in(Properties properties) {
    return properties.get(SETTINGS) instanceof BiConsumer<?, ?> settings
            && properties.get(OBSERVER) instanceof BiConsumer<?, ?> observer
        ? new Application(
            (BiConsumer<String, Latchkey<Object, Object>>) settings,
            (BiConsumer<String, Cache<?, ?>>) observer)
        : NONE;
  }
}
