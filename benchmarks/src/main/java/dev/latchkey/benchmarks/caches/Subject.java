package dev.latchkey.benchmarks.caches;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A cache under measurement. A JMH fork loads one implementation only, so the compiler inlines
 * these calls for every cache alike.
 */
public interface Subject extends AutoCloseable {
  @Nullable Object getIfPresent(Object key);

  /** Gets the value, or loads it on this thread. */
  @Nullable Object get(Object key, Function<Object, Object> loader);

  void put(Object key, Object value);

  /** Finishes any deferred maintenance, then counts the entries. */
  long settledSize();

  /** Captures the contents until the result is closed. */
  default AutoCloseable snapshot() {
    throw new UnsupportedOperationException("snapshots are compared with Caffeine only");
  }

  @Override
  default void close() {}
}
