package dev.latchkey.spring;

import dev.latchkey.Cache;
import org.jspecify.annotations.Nullable;

/** Makes the writes that Spring lets a cache defer. This one makes them at once. */
class Writer {
  /** Stores the value, or removes the key's value if it is null. */
  void write(Cache<Object, Object> cache, Object key, @Nullable Object value) {
    if (value == null) {
      cache.invalidate(key);
    } else {
      cache.put(key, value);
    }
  }

  void clear(Cache<Object, Object> cache) {
    cache.invalidateAll();
  }

  /** Follows a removal that was made at once, so that no write deferred before it undoes it. */
  void repeatAfterDeferred(Runnable removal) {}
}
