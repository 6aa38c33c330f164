package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.CacheManager;
import org.springframework.core.env.AbstractEnvironment;
import org.springframework.core.env.Environment;
import org.springframework.core.task.TaskDecorator;

/**
 * A {@link CacheManager} of Latchkey caches. The starter supplies one as the bean {@code
 * cacheManager}, and a {@link Builder} makes others. It creates a cache on first use, unless a list
 * of names fixes the set, and never drops one.
 *
 * <p>The class is not final only so that Spring can proxy it.
 */
public class LatchkeyCacheManager implements CacheManager, AutoCloseable {
  private final Blueprint blueprint;

  /** The application's own caches, which are served in place of new ones. */
  private final Supplier<Map<String, org.springframework.cache.Cache>> cacheBeans;

  /** Read without the lock. A cache enters only once every listener has had it. */
  private final Map<String, org.springframework.cache.Cache> caches = new ConcurrentHashMap<>();

  /** Held while a cache is created. Reentrant, since a customizer may use another cache. */
  private final Lock creation = new ReentrantLock();

  // Guarded by creation.
  private final List<LatchkeyCacheListener> watchers = new ArrayList<>();
  private final List<SpringCache> created = new ArrayList<>();
  private final Map<String, SpringCache> prepared = new HashMap<>();
  private final Set<String> creating = new HashSet<>();
  private boolean closed;

  LatchkeyCacheManager(
      Blueprint blueprint, Supplier<Map<String, org.springframework.cache.Cache>> cacheBeans) {
    this.blueprint = blueprint;
    this.cacheBeans = cacheBeans;
  }

  /**
   * Returns a builder with no settings, which needs no application context. In a Boot application,
   * inject a {@link Builder} instead, to start from the application's configuration.
   */
  public static Builder newBuilder() {
    return new Builder(Surroundings.NONE);
  }

  @Override
  public org.springframework.cache.@Nullable Cache getCache(String name) {
    org.springframework.cache.Cache cache = caches.get(requireNonNull(name, "name"));
    return cache != null ? cache : findOrCreate(name);
  }

  @Override
  public Collection<String> getCacheNames() {
    Set<String> names = new TreeSet<>(blueprint.initialNames());
    names.addAll(cacheBeans.get().keySet());
    names.addAll(caches.keySet());
    return List.copyOf(names);
  }

  /**
   * Returns the Latchkey cache with this name, for snapshots, refreshes and locks. Its keys are
   * those that Spring generates, and it holds a cached null as {@link
   * org.springframework.cache.support.NullValue}. The types are the caller's word, and not checked.
   *
   * @throws IllegalArgumentException if the list of names rules this one out, or it is that of a
   *     {@code Cache} bean from another provider
   */
  @SuppressWarnings("unchecked")
  public <K, V> Cache<K, V> getNativeCache(String name) {
    org.springframework.cache.Cache cache = getCache(name);
    if (cache == null) {
      throw new IllegalArgumentException(
          "There is no cache %s; spring.cache.cache-names or the builder limits them to %s"
              .formatted(name, getCacheNames()));
    }
    if (!(cache.getNativeCache() instanceof Cache<?, ?> ours)) {
      throw new IllegalArgumentException(
          "The cache " + name + " is the application's own " + cache.getClass().getName());
    }
    return (Cache<K, V>) ours;
  }

  /**
   * Stops the refreshes that cached methods have started: those that run are interrupted or
   * cancelled, and no other calls its method. The caches go on answering and loading. Spring calls
   * this when it closes the context.
   */
  @Override
  public void close() {
    List<SpringCache> open = new ArrayList<>();
    locked(
        () -> {
          closed = true;
          open.addAll(created);
        });
    open.forEach(SpringCache::stopRefreshes);
  }

  /** Closes it, and tells the listeners that another manager may take its place. */
  void discard() {
    close();
    List<LatchkeyCacheListener> listeners = blueprint.listeners();
    locked(
        () -> {
          for (SpringCache cache : created) {
            listeners.forEach(one -> one.cacheDiscarded(cache.getName(), cache.getNativeCache()));
          }
        });
  }

  /** Tells a manager from a mock or a proxy of one, which is made without the constructor. */
  static boolean isGenuine(LatchkeyCacheManager manager) {
    return manager.blueprint != null;
  }

  /** Checks the configuration, and creates the caches that it names. */
  void start() {
    var unusedFactory = blueprint.factory();
    var unusedListeners = blueprint.listeners();
    getCacheNames().forEach(this::getCache);
  }

  /** Builds the cache now, so that a fault shows at start-up, but leaves it for its first use. */
  void prepare(String name) {
    if (blueprint.allows(name) && !cacheBeans.get().containsKey(name)) {
      CacheFactory factory = blueprint.factory();
      locked(
          () -> {
            if (!caches.containsKey(name) && !prepared.containsKey(name)) {
              prepared.put(name, factory.create(name));
            }
          });
    }
  }

  boolean readsProperties() {
    return blueprint.readsProperties();
  }

  Configured configured() {
    return blueprint.configured();
  }

  Map<String, org.springframework.cache.Cache> cacheBeans() {
    return cacheBeans.get();
  }

  boolean hasCreated(Cache<?, ?> cache) {
    return caches.values().stream()
        .anyMatch(
            any ->
                any instanceof SpringCache own
                    && own.getNativeCache() == cache
                    && own.belongsTo(this));
  }

  /** Shows the watcher each present cache, and each later one that the listeners have accepted. */
  void watch(LatchkeyCacheListener watcher) {
    locked(
        () -> {
          watchers.add(watcher);
          List.copyOf(created)
              .forEach(cache -> watcher.cacheCreated(cache.getName(), cache.getNativeCache()));
        });
  }

  private org.springframework.cache.@Nullable Cache findOrCreate(String name) {
    org.springframework.cache.Cache bean = cacheBeans.get().get(name);
    if (bean != null) {
      caches.putIfAbsent(name, bean);
    } else if (blueprint.allows(name)) {
      CacheFactory factory = blueprint.factory();
      List<LatchkeyCacheListener> listeners = blueprint.listeners();
      locked(() -> createIfAbsent(name, factory, listeners));
    }
    return caches.get(name);
  }

  private void createIfAbsent(
      String name, CacheFactory factory, List<LatchkeyCacheListener> listeners) {
    if (caches.containsKey(name)) {
      return;
    }
    if (!creating.add(name)) {
      throw new IllegalStateException(
          "A customizer or listener asked for the cache "
              + name
              + ", which is still being created");
    }
    try {
      create(name, factory, listeners);
    } finally {
      creating.remove(name);
    }
  }

  private void create(String name, CacheFactory factory, List<LatchkeyCacheListener> listeners) {
    SpringCache ready = prepared.remove(name);
    SpringCache cache = ready != null ? ready : factory.create(name);
    cache.belongTo(this);
    if (closed) {
      cache.stopRefreshes();
    }
    blueprint.announce(cache, listeners);
    watchers.forEach(watcher -> watcher.cacheCreated(name, cache.getNativeCache()));
    created.add(cache);
    caches.put(name, cache);
  }

  private void locked(Runnable action) {
    creation.lock();
    try {
      action.run();
    } finally {
      creation.unlock();
    }
  }

  /**
   * Builds a manager. It is not thread-safe.
   *
   * <p>A Boot application can inject one, and gets a new one each time. That builder already has
   * the application's properties, its customizer, listener and {@link TaskDecorator} beans, and so
   * the Redis link. Its managers have metrics and are closed with the context, even if they are not
   * beans.
   */
  public static final class Builder {
    private final Surroundings surroundings;
    private final List<LatchkeyCustomizer> customizers = new ArrayList<>();
    private final List<LatchkeyCacheListener> listeners = new ArrayList<>();
    private Environment environment = new AbstractEnvironment() {};
    private Supplier<@Nullable ContextCarrier> carrier;
    private @Nullable List<String> names;
    private @Nullable Boolean evictAfterCommit;
    private @Nullable Boolean allowNullValues;

    Builder(Surroundings surroundings) {
      this.surroundings = surroundings;
      carrier = surroundings::carrier;
    }

    /**
     * Reads {@code latchkey.*}, {@code spring.cache.cache-names}, {@code
     * spring.cache.caffeine.spec} and {@code spring.threads.virtual.enabled} from this environment.
     */
    public Builder properties(Environment environment) {
      this.environment = requireNonNull(environment, "environment");
      return this;
    }

    /**
     * Creates these caches and allows no others, whatever the properties name. For any other name
     * {@code getCache} returns null, so that a {@code CompositeCacheManager} asks its next manager.
     */
    public Builder cacheNames(String... names) {
      this.names = List.of(names);
      return this;
    }

    /** Adds a customizer, which runs after those that the builder has. */
    public Builder customizer(LatchkeyCustomizer customizer) {
      customizers.add(requireNonNull(customizer, "customizer"));
      return this;
    }

    /** Adds a listener, which is called after those that the builder has. */
    public Builder listener(LatchkeyCacheListener listener) {
      listeners.add(requireNonNull(listener, "listener"));
      return this;
    }

    /** Sets what carries a caller's context to a method that runs on another thread. */
    public Builder taskDecorator(TaskDecorator decorator) {
      ContextCarrier own = new ContextCarrier(requireNonNull(decorator, "decorator"));
      carrier = () -> own;
      return this;
    }

    /** Takes the place of {@code latchkey.evict-after-commit}. */
    public Builder evictAfterCommit(boolean evictAfterCommit) {
      this.evictAfterCommit = evictAfterCommit;
      return this;
    }

    /** Takes the place of {@code latchkey.defaults.allow-null-values}. */
    public Builder allowNullValues(boolean allowNullValues) {
      this.allowNullValues = allowNullValues;
      return this;
    }

    /**
     * Returns a new manager.
     *
     * @throws IllegalArgumentException naming a property that is misspelt or invalid
     */
    public LatchkeyCacheManager build() {
      return build(Map::of);
    }

    LatchkeyCacheManager build(Supplier<Map<String, org.springframework.cache.Cache>> cacheBeans) {
      var manager = new LatchkeyCacheManager(blueprint(), cacheBeans);
      surroundings.start(manager);
      return manager;
    }

    /** Gives another provider's builder its cache's properties: no customizer or default bound. */
    BiConsumer<String, Latchkey<Object, Object>> propertiesOnly() {
      Blueprint blueprint = blueprint();
      return (name, builder) -> {
        surroundings.usedElsewhere(name);
        blueprint.factory().applyProperties(name, builder);
      };
    }

    private Blueprint blueprint() {
      var options =
          new CacheFactory.Options(
              evictAfterCommit,
              allowNullValues,
              VirtualThreads.executorFor(environment),
              carrier,
              surroundings);
      var properties = new PropertyReader(environment, surroundings.classLoader());
      return new Blueprint(surroundings, properties, options, customizers, listeners, names);
    }
  }
}
