package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Changes entries. Keys and values here are the cache's own.
 *
 * <p>In general a change holds its key's lock throughout: it reads, decides, calls the writer,
 * stores and tells the listeners. So the source, the cache and the listeners see a key's changes in
 * one order. Where nobody but the cache has to see it, one call of the map does the same.
 */
final class Writes<K, V> {
  /** Keys that {@link #removeAll()} locks, and gives the writer, at a time. */
  private static final int BATCH = 1024;

  private final Store<K, V> store;
  private final ConcurrentMap<K, V> map;
  private final @Nullable WriteThrough<K, V> writer;
  private final Statistics statistics;

  /**
   * Whether an edit that changes nothing may store what it found, as {@code compute} does. That
   * would restart a lifetime, or beat a load.
   */
  private final boolean mayRewrite;

  Writes(
      Store<K, V> store,
      @Nullable WriteThrough<K, V> writer,
      Statistics statistics,
      boolean loads) {
    this.store = store;
    this.writer = writer;
    this.statistics = statistics;
    map = store.map;
    mayRewrite = !loads && !NativeCaches.isTimed(store.cache);
  }

  private boolean needsSteps() {
    return writer != null || store.needsSteps();
  }

  /** Returns the value that was replaced. */
  @Nullable V put(K key, V value) {
    if (needsSteps()) {
      return swap(key, Swap.Expect.ANYTHING, value).found;
    }
    V old = map.put(key, value);
    statistics.countPut();
    return old;
  }

  /** Returns the value that was removed. */
  @Nullable V remove(K key) {
    if (needsSteps()) {
      return swap(key, Swap.Expect.ANYTHING, null).found;
    }
    V old = map.remove(key);
    statistics.countRemovals(old == null ? 0 : 1);
    return old;
  }

  Swap<K, V> swap(K key, Object expected, @Nullable V replacement) {
    Swap<K, V> swap = new Swap<>(key, expected, replacement);
    apply(swap);
    return swap;
  }

  void apply(Edit<K, V> edit) {
    if (!mayRewrite || needsSteps()) {
      applyInSteps(edit);
    } else {
      map.compute(edit.key, edit);
      if (edit.action == Edit.Action.WRITE) {
        statistics.countPut();
      } else if (edit.action == Edit.Action.REMOVE && edit.found != null) {
        statistics.countRemovals(1);
      }
    }
  }

  private void applyInSteps(Edit<K, V> edit) {
    K key = edit.key;
    store.listeners.awaitRoom();
    try (Guard guard = store.cache.lock(key)) {
      long clears = store.clears();
      edit.decideOn(store.catchUp(key));
      V value = edit.value;
      switch (edit.action) {
        case NONE -> {}
        case READ -> {
          var unused = map.get(key);
        }
        case LOAD -> store.fill(requireNonNull(edit.fill), key, requireNonNull(value));
        case WRITE -> {
          requireNonNull(value);
          if (writer != null) {
            writer.write(key, value);
          }
          if (edit.isDerived()) {
            store.update(key, edit.found, value, clears);
          } else {
            store.put(key, value);
          }
        }
        case REMOVE -> {
          if (writer != null) {
            writer.delete(key);
          }
          store.remove(key);
        }
      }
    } finally {
      if (edit.fill != null) {
        edit.fill.abandon();
      }
    }
  }

  void putAll(Map<K, V> entries) {
    if (writer == null) {
      Failures.<Map.Entry<K, V>>forEach(
          entries.entrySet(), entry -> put(entry.getKey(), entry.getValue()));
    } else if (!entries.isEmpty()) {
      store.listeners.awaitRoom();
      try (Guard guard = store.cache.lockAll(entries.keySet())) {
        entries.keySet().forEach(store::catchUp);
        writer.writeAll(entries, inTurn(key -> store.put(key, requireNonNull(entries.get(key)))));
      }
    }
  }

  void removeAll(Set<K> keys) {
    if (writer == null) {
      Failures.<K>forEach(keys, this::remove);
    } else if (!keys.isEmpty()) {
      store.listeners.awaitRoom();
      try (Guard guard = store.cache.lockAll(keys)) {
        keys.forEach(store::catchUp);
        writer.deleteAll(keys, inTurn(store::remove));
      }
    }
  }

  private Consumer<Collection<K>> inTurn(Consumer<K> step) {
    return keys -> store.listeners.pending.runEach(keys, step);
  }

  void removeAll() {
    if (!needsSteps()) {
      statistics.countRemovals(statistics.isEnabled() ? map.size() : 0);
      store.clear();
      return;
    }
    store.beatLoads();
    List<K> keys = List.copyOf(map.keySet());
    List<List<K>> batches = new ArrayList<>();
    for (int from = 0; from < keys.size(); from += BATCH) {
      batches.add(keys.subList(from, Math.min(keys.size(), from + BATCH)));
    }
    Failures.<List<K>>forEach(batches, batch -> removeAll(new LinkedHashSet<>(batch)));
  }
}
