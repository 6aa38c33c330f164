package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.RemovalCause;
import dev.latchkey.jcache.Swap.Expect;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import javax.cache.Cache;
import javax.cache.CacheManager;
import javax.cache.configuration.CacheEntryListenerConfiguration;
import javax.cache.configuration.Configuration;
import javax.cache.configuration.Factory;
import javax.cache.expiry.EternalExpiryPolicy;
import javax.cache.integration.CacheWriter;
import javax.cache.integration.CompletionListener;
import javax.cache.processor.EntryProcessor;
import javax.cache.processor.EntryProcessorException;
import javax.cache.processor.EntryProcessorResult;
import org.jspecify.annotations.Nullable;

/**
 * A Latchkey cache behind JCache's interface. This class checks arguments, copies keys and values
 * on their way in and out, and counts lookups; {@link Writes} and {@link Loads} do the rest.
 */
final class JCache<K, V> implements Cache<K, V> {
  final Types<K, V> types;
  final Management management;

  private final JCacheManager manager;
  private final String name;

  /** Never changed. Its listeners and its two switches are only those of the start. */
  private final LatchkeyConfiguration<K, V> configuration;

  private final Log log;
  private final Copier copier;
  private final Listeners<K, V> listeners;
  private final dev.latchkey.Cache<K, V> cache;
  private final Statistics statistics;
  private final Store<K, V> store;
  private final Writes<K, V> writes;
  private final BackgroundLoads background;
  private final @Nullable Loads<K, V> loads;

  /** The same loads, if reads use them. */
  private final @Nullable Loads<K, V> readThrough;

  private final Invocation.Context<K, V> invocations;

  /** Closes what the configuration's factories have made. Whoever closes the cache takes each. */
  private final Queue<Runnable> closers;

  private volatile boolean closed;

  /** Makes a cache. If that fails, it closes whatever the factories had made by then. */
  static <K, V> JCache<K, V> open(
      JCacheManager manager,
      String name,
      LatchkeyConfiguration<K, V> configuration,
      NativeCaches natives) {
    Queue<Runnable> closers = new ConcurrentLinkedQueue<>();
    try {
      JCache<K, V> cache = new JCache<>(manager, name, configuration, natives, closers);
      cache.management.enableStatistics(configuration.isStatisticsEnabled());
      cache.management.enableConfigurationBean(configuration.isManagementEnabled());
      return cache;
    } catch (RuntimeException | Error e) {
      closers.forEach(Runnable::run);
      throw e;
    }
  }

  @SuppressWarnings("unchecked") // A writer only consumes keys and values.
  private JCache(
      JCacheManager manager,
      String name,
      LatchkeyConfiguration<K, V> configuration,
      NativeCaches natives,
      Queue<Runnable> closers) {
    this.manager = manager;
    this.name = name;
    this.configuration = configuration;
    this.closers = closers;
    ClassLoader classLoader = manager.getClassLoader();
    log = new Log(name);
    types = new Types<>(name, configuration.getKeyType(), configuration.getValueType());
    copier = new Copier(name, configuration.isStoreByValue());
    listeners = new Listeners<>(this, copier, classLoader, log);
    closers.add(() -> listeners.deregister(any -> true));
    configuration.getCacheEntryListenerConfigurations().forEach(listeners::register);

    var policy =
        Hibernate.isTimestampsRegion(name) ? null : make(configuration.getExpiryPolicyFactory());
    var loader = make(configuration.getCacheLoaderFactory());
    var writer =
        configuration.isWriteThrough() ? make(configuration.getCacheWriterFactory()) : null;
    var lifetimes = new Lifetimes(policy != null ? policy : new EternalExpiryPolicy(), log);

    cache = natives.create(name, configuration, lifetimes, listeners);
    statistics = new Statistics(() -> cache.stats().removalCount(RemovalCause.SIZE));
    management = new Management(manager.getURI(), name, configuration, statistics, log);
    store = new Store<>(cache, lifetimes, listeners, statistics, log);
    loads = loader == null ? null : new Loads<>(loader, store, listeners, copier);
    background = new BackgroundLoads(classLoader, log);
    readThrough = configuration.isReadThrough() ? loads : null;
    writes =
        new Writes<>(
            store,
            writer == null ? null : new WriteThrough<>((CacheWriter<K, V>) writer, copier),
            statistics,
            loads != null);
    invocations = new Invocation.Context<>(types, copier, store, readThrough);
  }

  private <T> @Nullable T make(@Nullable Factory<T> factory) {
    T made = factory == null ? null : factory.create();
    closers.add(() -> log.close(made));
    return made;
  }

  @Override
  public @Nullable V get(K key) {
    check(key);
    if (readThrough != null) {
      return getOrLoad(key, readThrough);
    }
    long start = statistics.getTime.start();
    V value = copier.copyOrNull(cache.getIfPresent(key));
    statistics.countLookup(value != null);
    statistics.getTime.stop(start, 1);
    return value;
  }

  /** JCache leaves the loader's time out of a get's, so only hits are timed. */
  private @Nullable V getOrLoad(K key, Loads<K, V> source) {
    boolean hit = countLookup(key);
    long start = hit ? statistics.getTime.start() : Statistics.Timer.UNTIMED;
    V value = copier.copyOrNull(source.get(key));
    statistics.getTime.stop(start, 1);
    return value;
  }

  /** Counts a lookup that may load, and returns whether it was counted as a hit. */
  private boolean countLookup(K key) {
    boolean hit = statistics.isEnabled() && store.map.containsKey(key);
    statistics.countLookup(hit);
    return hit;
  }

  @Override
  public Map<K, V> getAll(Set<? extends K> keys) {
    requireOpen();
    Set<K> wanted = types.checkKeys(keys);
    Map<K, V> found = new LinkedHashMap<>();
    if (readThrough == null) {
      wanted.forEach(key -> found.computeIfAbsent(key, this::get));
    } else {
      wanted.forEach(this::countLookup);
      readThrough
          .getAll(wanted)
          .forEach((key, value) -> found.put(copier.copy(key), copier.copy(value)));
    }
    return found;
  }

  @Override
  public boolean containsKey(K key) {
    check(key);
    return store.map.containsKey(key);
  }

  @Override
  public void loadAll(
      Set<? extends K> keys, boolean replace, @Nullable CompletionListener listener) {
    requireOpen();
    Set<K> wanted = types.checkKeys(keys);
    if (loads != null) {
      Set<K> own = copier.copyAll(wanted);
      background.start(() -> loads.fetch(own, replace), listener);
    } else if (listener != null) {
      listener.onCompletion();
    }
  }

  @Override
  public void put(K key, V value) {
    write(key, value);
  }

  @Override
  public @Nullable V getAndPut(K key, V value) {
    return lookedUp(write(key, value));
  }

  private @Nullable V write(K key, V value) {
    check(key);
    types.checkValue(value);
    long start = statistics.putTime.start();
    V old = writes.put(copier.copy(key), copier.copy(value));
    statistics.putTime.stop(start, 1);
    return old;
  }

  @Override
  public void putAll(Map<? extends K, ? extends V> entries) {
    requireOpen();
    long start = statistics.putTime.start();
    Map<K, V> own = new LinkedHashMap<>();
    requireNonNull(entries, "entries")
        .forEach(
            (key, value) -> {
              types.checkKey(key);
              types.checkValue(value);
              own.put(copier.copy(key), copier.copy(value));
            });
    writes.putAll(own);
    statistics.putTime.stop(start, own.size());
  }

  @Override
  public boolean putIfAbsent(K key, V value) {
    return writeIf(key, Expect.NOTHING, value).succeeded();
  }

  @Override
  public boolean replace(K key, V oldValue, V newValue) {
    requireOpen();
    types.checkValue(oldValue);
    return writeIf(key, oldValue, newValue).succeeded();
  }

  @Override
  public boolean replace(K key, V value) {
    return writeIf(key, Expect.ANY_VALUE, value).succeeded();
  }

  @Override
  public @Nullable V getAndReplace(K key, V value) {
    return copier.copyOrNull(writeIf(key, Expect.ANY_VALUE, value).found);
  }

  private Swap<K, V> writeIf(K key, Object expected, V value) {
    check(key);
    types.checkValue(value);
    long start = statistics.putTime.start();
    Swap<K, V> swap = writes.swap(copier.copy(key), expected, copier.copy(value));
    statistics.countLookup(swap.found != null);
    statistics.putTime.stop(start, 1);
    return swap;
  }

  @Override
  public boolean remove(K key) {
    return delete(key) != null;
  }

  @Override
  public @Nullable V getAndRemove(K key) {
    return lookedUp(delete(key));
  }

  private @Nullable V delete(K key) {
    check(key);
    long start = statistics.removeTime.start();
    V old = writes.remove(copier.copy(key));
    statistics.removeTime.stop(start, 1);
    return old;
  }

  @Override
  public boolean remove(K key, V oldValue) {
    check(key);
    types.checkValue(oldValue);
    long start = statistics.removeTime.start();
    Swap<K, V> swap = writes.swap(copier.copy(key), oldValue, null);
    statistics.countLookup(swap.found != null);
    statistics.removeTime.stop(start, 1);
    return swap.succeeded();
  }

  @Override
  public void removeAll(Set<? extends K> keys) {
    requireOpen();
    long start = statistics.removeTime.start();
    Set<K> own = copier.copyAll(types.checkKeys(keys));
    writes.removeAll(own);
    statistics.removeTime.stop(start, own.size());
  }

  @Override
  public void removeAll() {
    requireOpen();
    writes.removeAll();
  }

  @Override
  public void clear() {
    requireOpen();
    store.clear();
  }

  private @Nullable V lookedUp(@Nullable V value) {
    statistics.countLookup(value != null);
    return copier.copyOrNull(value);
  }

  @Override
  public <T> @Nullable T invoke(K key, EntryProcessor<K, V, T> processor, Object... arguments) {
    check(key);
    requireNonNull(processor, "processor");
    var invocation = new Invocation<>(invocations, copier.copy(key), processor, arguments);
    writes.apply(invocation);
    statistics.countLookup(invocation.found != null);
    return invocation.result;
  }

  @Override
  public <T> Map<K, EntryProcessorResult<T>> invokeAll(
      Set<? extends K> keys, EntryProcessor<K, V, T> processor, Object... arguments) {
    requireOpen();
    requireNonNull(processor, "processor");
    Map<K, EntryProcessorResult<T>> results = new LinkedHashMap<>();
    for (K key : types.checkKeys(keys)) {
      try {
        T result = invoke(key, processor, arguments);
        if (result != null) {
          results.put(key, () -> result);
        }
      } catch (RuntimeException e) {
        var failure =
            e instanceof EntryProcessorException own ? own : new EntryProcessorException(e);
        results.put(
            key,
            () -> {
              throw failure;
            });
      }
    }
    return results;
  }

  @Override
  public Iterator<Entry<K, V>> iterator() {
    requireOpen();
    Iterator<Map.Entry<K, V>> entries = store.map.entrySet().iterator();
    return new Iterator<>() {
      private @Nullable K last;

      @Override
      public boolean hasNext() {
        return entries.hasNext();
      }

      @Override
      public Entry<K, V> next() {
        Map.Entry<K, V> entry = entries.next();
        last = entry.getKey();
        V current = store.map.get(last); // JCache counts this as an access, and as a hit.
        statistics.countLookup(true);
        return new Pair<>(
            copier.copy(last), copier.copy(requireNonNullElse(current, entry.getValue())));
      }

      @Override
      public void remove() {
        if (last == null) {
          throw new IllegalStateException("remove must follow next");
        }
        delete(last);
        last = null;
      }
    };
  }

  @Override
  public void registerCacheEntryListener(CacheEntryListenerConfiguration<K, V> listener) {
    requireOpen();
    listeners.register(requireNonNull(listener, "listener"));
  }

  @Override
  public void deregisterCacheEntryListener(CacheEntryListenerConfiguration<K, V> listener) {
    requireOpen();
    listeners.deregister(requireNonNull(listener, "listener")::equals);
  }

  /** Returns a copy, so that changing it changes nothing. */
  @Override
  public <C extends Configuration<K, V>> C getConfiguration(Class<C> type) {
    LatchkeyConfiguration<K, V> copy =
        new LatchkeyConfiguration<>(configuration)
            .setStatisticsEnabled(management.isStatisticsEnabled())
            .setManagementEnabled(management.isManagementEnabled());
    configuration
        .getCacheEntryListenerConfigurations()
        .forEach(copy::removeCacheEntryListenerConfiguration);
    listeners.configurations().forEach(copy::addCacheEntryListenerConfiguration);
    return Types.unwrap(type, copy);
  }

  @Override
  public String getName() {
    return name;
  }

  @Override
  public CacheManager getCacheManager() {
    return manager;
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    return Types.unwrap(type, this, cache);
  }

  @Override
  public void close() {
    closed = true;
    management.close(); // First, since a successor of this name would need the beans' names.
    manager.forget(this);
    background.close();
    store.clear();
    for (Runnable closer = closers.poll(); closer != null; closer = closers.poll()) {
      closer.run();
    }
  }

  @Override
  public boolean isClosed() {
    return closed;
  }

  private void check(K key) {
    requireOpen();
    types.checkKey(key);
  }

  private void requireOpen() {
    if (closed) {
      throw new IllegalStateException("The cache " + name + " is closed");
    }
  }
}
