package dev.latchkey.jcache;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import javax.cache.integration.CacheLoader;
import javax.cache.integration.CacheLoaderException;
import org.jspecify.annotations.Nullable;

/**
 * Calls the cache's loader. Reads go through the Latchkey cache's own loading, so callers share a
 * load, it holds no lock, and a write beats it. Values here are the cache's own.
 */
final class Loads<K, V> {
  private final CacheLoader<K, V> loader;
  private final Store<K, V> store;
  private final Listeners<K, V> listeners;
  private final Copier copier;
  private final Function<K, @Nullable V> loadOne = this::load;

  Loads(CacheLoader<K, V> loader, Store<K, V> store, Listeners<K, V> listeners, Copier copier) {
    this.loader = loader;
    this.store = store;
    this.listeners = listeners;
    this.copier = copier;
  }

  @Nullable V get(K key) {
    if (!listeners.any()) {
      return store.cache.get(copier.copy(key), loadOne);
    }
    try (Announcement announcement = new Announcement()) {
      return store.cache.get(
          copier.copy(key),
          absent -> {
            announcement.expect(Set.of(absent));
            return load(absent);
          });
    }
  }

  Map<K, V> getAll(Set<K> keys) {
    try (Announcement announcement = new Announcement()) {
      return store.cache.getAll(
          copier.copyAll(keys),
          absent -> {
            if (listeners.any()) {
              announcement.expect(absent);
            }
            return loadAbsent(absent);
          });
    }
  }

  /** The keys that one call loads, whose creation is fired when it ends. */
  private final class Announcement implements AutoCloseable {
    private final Queue<K> keys = new ConcurrentLinkedQueue<>();
    private volatile boolean closed;

    /** With a load timeout this runs on another thread, perhaps after the caller has left. */
    void expect(Set<K> absent) {
      if (closed) {
        return;
      }
      for (K key : absent) {
        store.expectLoad(key, this);
        keys.add(key);
        if (closed) {
          store.forgetLoad(key, this);
        }
      }
    }

    @Override
    public void close() {
      closed = true;
      if (!keys.isEmpty()) {
        listeners.awaitRoom();
      }
      Failures.<K>forEach(keys, key -> store.announceLoad(key, this));
    }
  }

  /** Asks the loader, and stores nothing. */
  @Nullable V load(K key) {
    long earlier = store.reloads.latest();
    V value = copier.copyOrNull(call(() -> loader.load(copier.copy(key))));
    if (value != null) {
      beatReloads(key, earlier);
    }
    return value;
  }

  private Map<K, V> loadAbsent(Set<K> keys) {
    long earlier = store.reloads.latest();
    Map<K, V> loaded = loadAll(keys);
    loaded.keySet().forEach(key -> beatReloads(key, earlier));
    return loaded;
  }

  /** A refresh beats none: if its own value came too late, the old one would stay. */
  private void beatReloads(K key, long earlier) {
    if (!store.reloads.isEmpty() && store.peek(key) == null) {
      store.reloads.beatUpTo(key, earlier);
    }
  }

  /** Entries that were not asked for are dropped: no mark or claim guards them against writes. */
  private Map<K, V> loadAll(Set<K> keys) {
    Map<K, V> all = call(() -> loader.loadAll(copier.copyAll(keys)));
    Map<K, V> loaded = new LinkedHashMap<>();
    for (K key : keys) {
      V value = all == null ? null : all.get(key);
      if (value != null) {
        loaded.put(key, copier.copy(value));
      }
    }
    return loaded;
  }

  private static <T> @Nullable T call(Supplier<@Nullable T> loading) {
    try {
      return loading.get();
    } catch (CacheLoaderException e) {
      throw e;
    } catch (Exception e) {
      throw new CacheLoaderException(e);
    }
  }

  /** JCache's {@code loadAll}, on this thread. */
  void fetch(Set<K> keys, boolean replace) {
    if (replace) {
      reload(keys);
    } else {
      getAll(keys.stream().filter(key -> !store.map.containsKey(key)).collect(Collectors.toSet()));
    }
  }

  private void reload(Set<K> keys) {
    listeners.awaitRoom();
    long call = store.reloads.begin(keys);
    try {
      Failures.<Map.Entry<K, V>>forEach(
          loadAll(keys).entrySet(), entry -> store.reload(entry.getKey(), entry.getValue(), call));
    } finally {
      store.reloads.end(keys, call);
    }
  }
}
