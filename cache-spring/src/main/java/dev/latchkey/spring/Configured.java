package dev.latchkey.spring;

import java.util.LinkedHashMap;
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

  /** Returns the properties together with those of the caches that only variables name. */
  LatchkeyProperties allProperties() {
    Map<String, CacheSettings> caches = new LinkedHashMap<>(properties.caches());
    byVariable.forEach(caches::putIfAbsent);
    return new LatchkeyProperties(
        properties.enabled(), properties.evictAfterCommit(), properties.defaults(), caches);
  }

  @Nullable CacheSettings settingsOf(String name) {
    return properties.caches().getOrDefault(name, byVariable.get(CacheNames.relaxed(name)));
  }
}
