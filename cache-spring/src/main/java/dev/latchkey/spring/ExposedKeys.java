package dev.latchkey.spring;

import dev.latchkey.spring.Transaction.Enlistment;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The values that a transaction has stored in one cache, where everyone can see them before it
 * commits. Guarded by the transaction's monitor.
 */
final class ExposedKeys {
  /** From this many keys on, those that have left the cache are forgotten. */
  static final int FIRST_SWEEP = 10_000;

  private final SpringCache cache;

  /** Weak, so that a batch job's transaction keeps no value that the cache has let go. */
  private final Map<Object, WeakReference<@Nullable Object>> values = new HashMap<>();

  private long nextSweep = FIRST_SWEEP;

  ExposedKeys(SpringCache cache) {
    this.cache = cache;
  }

  /**
   * Returns the keys that it has forgotten to make room. The caller evicts them, since a copy may
   * live on as a stale value or on another instance.
   */
  List<Object> add(Map<Object, @Nullable Object> stored) {
    List<Object> forgotten = new ArrayList<>();
    if (values.size() >= nextSweep) {
      values.forEach(
          (key, value) -> {
            if (cache.peek(key) == null && !stored.containsKey(key)) {
              forgotten.add(key);
            }
          });
      forgotten.forEach(values::remove);
      nextSweep = Math.max(FIRST_SWEEP, 2L * values.size());
    }
    stored.forEach((key, value) -> values.put(key, new WeakReference<>(value)));
    return forgotten;
  }

  void addUndoSteps(List<Runnable> steps) {
    values.forEach((key, value) -> steps.add(() -> undo(key, value.get())));
  }

  /** In a shared cache, another object may be a copy of the transaction's. */
  private void undo(Object key, @Nullable Object value) {
    Object present = cache.peek(key);
    if (present == null || present == value || cache.sharedLifetime() != null) {
      cache.writeNow(key, null);
    }
  }

  void passTo(Enlistment enclosing) {
    Map<Object, @Nullable Object> stored = new HashMap<>();
    values.forEach((key, value) -> stored.put(key, value.get()));
    enclosing.stored(cache, stored);
  }
}
