package dev.latchkey.spring;

import dev.latchkey.Policy;
import dev.latchkey.spring.Transaction.Enlistment;
import java.util.Collections;
import org.jspecify.annotations.Nullable;

/**
 * A lookup that missed, with the fill that will store the method's result.
 *
 * @param enlistment null unless the method was called in a transaction that may change data
 */
record Miss(
    SpringCache cache, Object key, @Nullable Enlistment enlistment, Policy.Fill<Object> pending) {
  static Miss begin(SpringCache cache, Object key) {
    Enlistment enlistment = Transaction.enlist();
    return new Miss(cache, key, enlistment, cache.beginFill(key, enlistment));
  }

  /** Returns the same miss with a new fill, for another call of the method. */
  Miss renewed() {
    return new Miss(cache, key, enlistment, cache.beginFill(key, enlistment));
  }

  /** Returns whether other instances are asked for the value, and get the method's. */
  boolean isShared() {
    return cache.sharedLifetime() != null
        && !(pending instanceof HeldFill)
        && !cache.mayBeRefreshing(key);
  }

  void fill(@Nullable Object value) {
    Object stored = cache.encode(value);
    if (stored == null) {
      return;
    }
    // A publisher may be subscribed to in a transaction that began after the call.
    Enlistment owner = enlistment != null ? enlistment : Transaction.enlist();
    if (owner == null || pending instanceof HeldFill) {
      pending.store(stored);
    } else if (owner.isUndone()) {
      abandon();
    } else if (pending.store(stored) || cache.sharedLifetime() != null) {
      owner.stored(cache, Collections.singletonMap(key, stored));
    }
  }

  <T extends @Nullable Object> T filled(T value) {
    fill(value);
    return value;
  }

  void abandon() {
    pending.abandon();
  }
}
