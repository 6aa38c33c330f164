package dev.latchkey.spring;

import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** One call on the builder, with the property to blame if the builder refuses it. */
record Setting<T>(String property, T value, BiConsumer<Latchkey<Object, Object>, T> setter) {

  /** Returns the settings that are given under a prefix. */
  static List<Setting<?>> listOf(String prefix, CacheSettings given) {
    Collector all = new Collector(prefix, new ArrayList<>());
    all.add("maximum-size", given.maximumSize(), Latchkey::maximumSize);
    all.add("maximum-weight", given.maximumWeight(), Latchkey::maximumWeight);
    all.add("initial-capacity", given.initialCapacity(), Latchkey::initialCapacity);
    all.add("expire-after-write", given.expireAfterWrite(), Latchkey::expireAfterWrite);
    all.add("expire-after-access", given.expireAfterAccess(), Latchkey::expireAfterAccess);
    all.add("jitter", given.jitter(), Latchkey::jitter);
    all.add("refresh-after-write", given.refreshAfterWrite(), Latchkey::refreshAfterWrite);
    all.add("refresh-mode", given.refreshMode(), Latchkey::refreshMode);
    all.add("load-timeout", given.loadTimeout(), Latchkey::loadTimeout);
    all.add("stale-if-error", given.staleIfError(), Latchkey::staleIfError);
    all.add("cache-absence-for", given.cacheAbsenceFor(), Latchkey::cacheAbsenceFor);
    Duration first = given.retryBackoff().first();
    Duration longest = given.retryBackoff().longest();
    if (first != null && longest != null) {
      all.add(
          "retry-backoff",
          given.retryBackoff(),
          (builder, both) -> builder.retryBackoff(first, longest));
    } else if (first != null || longest != null) {
      throw new InvalidProperty(
          prefix + ".retry-backoff", given.retryBackoff(), "give both first and longest");
    }
    return all.settings;
  }

  /** Applies this setting, which must not repeat or contradict what the builder has. */
  void apply(Latchkey<Object, Object> builder) {
    try {
      setter.accept(builder, value);
    } catch (IllegalArgumentException | IllegalStateException e) {
      throw refusal(String.valueOf(e.getMessage()));
    }
  }

  /** Applies this valid setting and returns true, unless the builder has one that outranks it. */
  boolean offer(Latchkey<Object, Object> builder) {
    try {
      setter.accept(builder, value);
      return true;
    } catch (IllegalStateException outranked) {
      return false;
    }
  }

  boolean isMaximumWeight() {
    return property.endsWith(".maximum-weight") || property.endsWith("[maximumWeight]");
  }

  InvalidProperty refusal(String reason) {
    return new InvalidProperty(property, value, reason);
  }

  private record Collector(String prefix, List<Setting<?>> settings) {
    <T> void add(String name, @Nullable T value, BiConsumer<Latchkey<Object, Object>, T> setter) {
      if (value != null) {
        settings.add(new Setting<>(prefix + "." + name, value, setter));
      }
    }
  }
}
