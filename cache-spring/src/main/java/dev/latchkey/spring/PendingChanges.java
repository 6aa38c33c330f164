package dev.latchkey.spring;

import dev.latchkey.Policy;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one transaction will do to one cache if it commits. Only its thread uses this. */
final class PendingChanges {
  private final TransactionalCache cache;

  /** Whether the cache is emptied before the writes are made. */
  private boolean cleared;

  /** Each key's last write; null for an eviction. */
  private final Map<Object, @Nullable Object> writes = new LinkedHashMap<>();

  /** The results of cached methods, each begun after its key's last write. */
  private final Map<Object, HeldFill> fills = new HashMap<>();

  PendingChanges(TransactionalCache cache) {
    this.cache = cache;
  }

  boolean hasWrites() {
    return cleared || !writes.isEmpty();
  }

  /** Returns whether the transaction has outdated what the cache holds for the key. */
  boolean hides(Object key) {
    return cleared || writes.containsKey(key);
  }

  /** Returns what the transaction itself put or computed, unless a write may have outdated it. */
  @Nullable Object valueOf(Object key) {
    Object written = writes.get(key);
    if (written != null) {
      return written;
    }
    HeldFill fill = fills.get(key);
    return fill == null ? null : fill.valueAt(cache.version());
  }

  void write(Object key, @Nullable Object stored) {
    writes.put(key, stored);
    discard(fills.remove(key));
  }

  void clear() {
    cleared = true;
    writes.clear();
    discardFills();
  }

  /** Returns a fill that reaches the cache only once the transaction has committed. */
  Policy.Fill<Object> hold(Object key, Policy.Fill<Object> fill) {
    HeldFill held = new HeldFill(fill, cache.version());
    discard(fills.put(key, held));
    return held;
  }

  /** The rows behind the values so far may be undone: puts become evictions, and results go. */
  void distrustValues() {
    writes.replaceAll((key, stored) -> null);
    discardFills();
  }

  /** Fills come last, so that the transaction's own evictions beat them like any other's. */
  void addCommitSteps(List<Runnable> steps) {
    if (cleared) {
      steps.add(cache::clearNow);
    }
    writes.forEach((key, stored) -> steps.add(() -> writeOrEvict(key, stored)));
    fills.values().forEach(fill -> steps.add(fill::release));
  }

  private void writeOrEvict(Object key, @Nullable Object stored) {
    try {
      cache.writeNow(key, stored);
    } catch (RuntimeException e) {
      cache.writeNow(key, null);
      throw e;
    }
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
