package dev.latchkey.spring;

import dev.latchkey.spring.CacheFactory.Options;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/**
 * Everything that a manager's builder was given, and what follows from it: which caches may exist,
 * how they are built and who hears of them.
 *
 * <p>Its methods may create beans, so they are never called under the manager's lock.
 */
final class Blueprint {
  private final Surroundings surroundings;
  private final PropertyReader properties;
  private final Options options;
  private final List<LatchkeyCustomizer> customizers;
  private final List<LatchkeyCacheListener> listeners;

  /** The builder's own list, which allows no other cache; null if it has none. */
  private final @Nullable List<String> onlyNames;

  /** Replaced while the application starts, whenever more of its cache names become known. */
  private volatile @Nullable Reading reading;

  private volatile @Nullable CacheFactory factory;

  private record Reading(Set<String> declared, Configured configured) {}

  Blueprint(
      Surroundings surroundings,
      PropertyReader properties,
      Options options,
      List<LatchkeyCustomizer> customizers,
      List<LatchkeyCacheListener> listeners,
      @Nullable List<String> onlyNames) {
    this.surroundings = surroundings;
    this.properties = properties;
    this.options = options;
    this.customizers = List.copyOf(customizers);
    this.listeners = List.copyOf(listeners);
    this.onlyNames = onlyNames;
  }

  boolean readsProperties() {
    return !properties.isEmpty();
  }

  Configured configured() {
    Set<String> declared = new HashSet<>(surroundings.declaredNames());
    declared.addAll(onlyNames != null ? onlyNames : properties.listedNames());
    Reading last = reading;
    if (last == null || !last.declared.equals(declared)) {
      last = new Reading(declared, properties.read(declared));
      reading = last;
    }
    return last.configured;
  }

  @SuppressWarnings("ReferenceEquality") // A new reading is a new object.
  CacheFactory factory() {
    Configured configured = configured();
    CacheFactory last = factory;
    if (last == null || last.configured() != configured) {
      last = new CacheFactory(configured, both(surroundings.customizers(), customizers), options);
      factory = last;
    }
    return last;
  }

  List<LatchkeyCacheListener> listeners() {
    return both(surroundings.listeners(), listeners);
  }

  /** Tells the listeners of a new cache. Unlike the other methods, it creates no bean itself. */
  void announce(SpringCache cache, List<LatchkeyCacheListener> audience) {
    String name = cache.getName();
    Duration lifetime = cache.sharedLifetime();
    if (lifetime == null) {
      audience.forEach(listener -> listener.cacheCreated(name, cache.getNativeCache()));
      return;
    }
    boolean shared = false;
    for (LatchkeyCacheListener listener : audience) {
      shared |=
          listener.sharedCacheCreated(
              name, cache.getNativeCache(), lifetime, () -> surroundings.valueTypes(name));
    }
    if (!shared) {
      LogFactory.getLog(LatchkeyAutoConfiguration.class)
          .warn(
              "The cache '%s' has the property 'share', but stays local. That needs latchkey-redis and latchkey.redis.enabled=true"
                  .formatted(name));
    }
  }

  /** Returns the caches that exist from the start. */
  Set<String> initialNames() {
    if (onlyNames != null) {
      return new LinkedHashSet<>(onlyNames);
    }
    Set<String> names = new LinkedHashSet<>(properties.listedNames());
    configured().names().stream()
        .filter(name -> !surroundings.isOnlyElsewhere(name))
        .forEach(names::add);
    return names;
  }

  boolean allows(String name) {
    if (onlyNames != null) {
      return onlyNames.contains(name);
    }
    List<String> listed = properties.listedNames();
    return listed.isEmpty() || listed.contains(name) || configured().settingsOf(name) != null;
  }

  private static <T> List<T> both(List<T> first, List<T> second) {
    return Stream.concat(first.stream(), second.stream()).toList();
  }
}
