package dev.latchkey.spring;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What the properties say, once each has been matched with its cache.
 *
 * @param byVariable settings for caches that only variables name, by relaxed name
 * @param spec the options of Caffeine's spec
 */
record Configured(
    LatchkeyProperties properties, Map<String, CacheSettings> byVariable, List<Setting<?>> spec) {

  Set<String> names() {
    return properties.caches().keySet();
  }

  @Nullable CacheSettings settingsOf(String name) {
    return properties.caches().getOrDefault(name, byVariable.get(CacheNames.relaxed(name)));
  }
}
