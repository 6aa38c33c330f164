package dev.latchkey.spring;

import dev.latchkey.Policy;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.CacheErrorHandler;

/**
 * What one transaction will do to one cache if it commits. Guarded by the transaction's monitor.
 *
 * <p>A batch job's transaction may touch any number of keys, so both maps drop their oldest entry
 * when they are full. A dropped result costs a miss. A dropped write is made up for by clearing the
 * cache at the commit.
 */
final class PendingChanges {
  /** The limit for a cache that is not bounded by count, and the lowest limit on writes. */
  static final int USUAL_LIMIT = 10_000;

  /**
   * A put or an eviction.
   *
   * @param stored null for an eviction
   * @param handler that of the annotation behind it; null for a write made by hand
   */
  private record Write(@Nullable Object stored, @Nullable CacheErrorHandler handler) {}

  private final SpringCache cache;
  private final long mostFills;

  /** Not null if the cache is emptied before the writes are made. */
  private @Nullable Write clearing;

  /** Each key's last write. */
  private final Map<Object, Write> writes = new LinkedHashMap<>();

  /** The results of cached methods, each begun after its key's last write. */
  private final Map<Object, HeldFill> fills = new LinkedHashMap<>();

  PendingChanges(SpringCache cache) {
    this.cache = cache;
    mostFills =
        cache
            .getNativeCache()
            .policy()
            .eviction()
            .filter(bound -> !bound.isWeighted())
            .map(Policy.Eviction::getMaximum)
            .orElse((long) USUAL_LIMIT);
  }

  boolean hasWrites() {
    return clearing != null || !writes.isEmpty();
  }

  /** Returns whether the transaction has outdated what the cache holds for the key. */
  boolean hides(Object key) {
    return clearing != null || writes.containsKey(key);
  }

  /** Returns what the transaction itself put or computed, unless a write may have outdated it. */
  @Nullable Object valueOf(Object key) {
    Write write = writes.get(key);
    if (write != null && write.stored != null) {
      return write.stored;
    }
    HeldFill fill = fills.get(key);
    return fill == null ? null : fill.valueAt(cache.version());
  }

  void write(Object key, @Nullable Object stored, @Nullable CacheErrorHandler handler) {
    writes.put(key, new Write(stored, handler));
    discard(fills.remove(key));
    if (writes.size() > Math.max(USUAL_LIMIT, mostFills)) {
      clearing = new Write(null, removeOldest(writes).handler);
    }
  }

  void clear(@Nullable CacheErrorHandler handler) {
    clearing = new Write(null, handler);
    writes.clear();
    discardFills();
  }

  /** Lets the fill reach the cache only once the transaction has committed. */
  void hold(Object key, HeldFill fill) {
    discard(fills.put(key, fill));
    if (fills.size() > mostFills) {
      removeOldest(fills).discard();
    }
  }

  /** The rows behind the values so far may be undone: puts become evictions, and results go. */
  void distrustValues() {
    writes.replaceAll((key, write) -> new Write(null, write.handler));
    discardFills();
  }

  void copyTo(PendingChanges later) {
    if (clearing != null) {
      later.clear(clearing.handler);
    }
    writes.forEach((key, write) -> later.write(key, write.stored, write.handler));
    fills.forEach(later::hold);
  }

  /** Fills come last, so that the transaction's own evictions beat them like any other's. */
  void addCommitSteps(List<Runnable> steps, boolean withValues) {
    Write all = clearing;
    if (all != null) {
      steps.add(() -> clearNow(all.handler));
    }
    writes.forEach(
        (key, write) ->
            steps.add(() -> writeNow(key, withValues ? write.stored : null, write.handler)));
    if (withValues) {
      fills.values().forEach(fill -> steps.add(fill::release));
    }
  }

  /** An object that the transaction meant to replace may be the very one that it has edited. */
  void addRollbackSteps(List<Runnable> steps) {
    if (clearing != null) {
      steps.add(cache::clearIfEditable);
    }
    writes.keySet().forEach(key -> steps.add(() -> cache.evictIfEditable(key)));
  }

  private void clearNow(@Nullable CacheErrorHandler handler) {
    try {
      cache.clearNow();
    } catch (RuntimeException e) {
      orThrow(handler, e).handleCacheClearError(e, cache);
    }
  }

  private void writeNow(Object key, @Nullable Object stored, @Nullable CacheErrorHandler handler) {
    try {
      cache.writeNow(key, stored);
    } catch (RuntimeException e) {
      if (stored == null) {
        orThrow(handler, e).handleCacheEvictError(e, cache, key);
      } else {
        writeNow(key, null, handler);
        orThrow(handler, e).handleCachePutError(e, cache, key, cache.decode(stored));
      }
    }
  }

  private static CacheErrorHandler orThrow(
      @Nullable CacheErrorHandler handler, RuntimeException failure) {
    if (handler == null) {
      throw failure;
    }
    return handler;
  }

  private static <V> V removeOldest(Map<Object, V> map) {
    Iterator<V> values = map.values().iterator();
    V oldest = values.next();
    values.remove();
    return oldest;
  }

  private void discardFills() {
    fills.values().forEach(HeldFill::discard);
    fills.clear();
  }

  private static void discard(@Nullable HeldFill fill) {
    if (fill != null) {
      fill.discard();
    }
  }
}
