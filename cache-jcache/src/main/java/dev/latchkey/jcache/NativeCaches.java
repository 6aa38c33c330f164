package dev.latchkey.jcache;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.LatchkeySpec;
import dev.latchkey.Policy;
import dev.latchkey.Scheduler;

/**
 * Builds the Latchkey cache behind a JCache one.
 *
 * <p>The builder refuses a setting that repeats or contradicts an earlier one, so sources are
 * applied from the strongest to the weakest. What is said of this very cache must agree: its expiry
 * policy, its spec, its line in the file and its Spring properties. Defaults then fill the gaps.
 */
record NativeCaches(SpecFile file, Application application) {
  private static final String DEFAULT_BOUND = "maximumSize=10000";

  /**
   * Builds a cache, and shows it to the application.
   *
   * @throws IllegalArgumentException naming the cache, if its settings do not fit together
   */
  <K, V> Cache<K, V> create(
      String name,
      LatchkeyConfiguration<K, V> given,
      Lifetimes lifetimes,
      Listeners<K, V> listeners) {
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    Cache<K, V> cache;
    try {
      if (Hibernate.isTimestampsRegion(name)) {
        builder.recordStats();
      } else {
        configure(name, given.getSpec(), lifetimes, builder);
      }
      if (given.isStoreByValue() && builder.toString().contains("weakValues")) {
        throw new IllegalStateException(
            "weakValues would keep nothing, since it stores copies that nobody else holds");
      }
      cache = build(builder);
      if (isTimed(cache)) {
        // A listener can be registered later. Only a cache that can expire pays for that.
        if (listeners.wantExpiry()) {
          offer(() -> builder.scheduler(Scheduler.systemScheduler()));
        }
        cache = builder.<K, V>evictionListener(listeners::evicted).build();
      }
    } catch (IllegalStateException e) {
      throw new IllegalArgumentException(
          "Cannot build the cache " + name + ": " + e.getMessage(), e);
    }
    application.observer().accept(name, cache);
    return cache;
  }

  private void configure(
      String name, String spec, Lifetimes lifetimes, Latchkey<Object, Object> builder) {
    LatchkeySpec.parse(spec).applyTo(builder);
    try {
      LatchkeySpec.parse(file.specOf(name)).applyTo(builder);
    } catch (IllegalStateException e) {
      throw new IllegalStateException(
          "its line in the settings file clashes with its spec: " + e.getMessage(), e);
    }
    if (!lifetimes.isEternal() && !offer(() -> builder.expireAfter(lifetimes))) {
      throw new IllegalStateException("it has both an ExpiryPolicy and a lifetime in a spec");
    }
    application.settings().accept(name, builder);
    offer(file.defaults(), builder);
    offer(DEFAULT_BOUND, builder);
  }

  /** Builds a cache, unless it has a setting that JCache cannot support. */
  static <K, V> Cache<K, V> build(Latchkey<Object, Object> builder) {
    // The builder has no getters, but it lists its settings.
    String settings = builder.toString();
    if (settings.contains("weakKeys")) {
      throw new IllegalStateException("weakKeys compares by identity, and JCache by equals");
    }
    if (settings.contains("maximumWeight")) {
      throw new IllegalStateException("maximumWeight needs a weigher; use maximumSize");
    }
    return builder.build();
  }

  /** Returns whether it matters to an entry when it was written. */
  static boolean isTimed(Cache<?, ?> cache) {
    Policy<?, ?> policy = cache.policy();
    return policy.expireVariably().isPresent()
        || policy.expireAfterWrite().isPresent()
        || policy.expireAfterAccess().isPresent()
        || policy.refreshesByAge();
  }

  /** Applies each option of a valid spec that the builder has no stronger setting for. */
  static void offer(String spec, Latchkey<Object, Object> builder) {
    for (String option : spec.split(",", -1)) {
      offer(() -> LatchkeySpec.parse(option).applyTo(builder));
    }
  }

  private static boolean offer(Runnable setting) {
    try {
      setting.run();
      return true;
    } catch (IllegalStateException outranked) {
      return false;
    }
  }
}
