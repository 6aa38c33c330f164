package dev.latchkey;

import org.jspecify.annotations.Nullable;

/**
 * Keeps a value from the cache's {@linkplain Latchkey#closer closer} while it is in use. The entry
 * can still be evicted, replaced or invalidated; only its closing waits. A lease that is never
 * closed is logged and released when the garbage collector finds it.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <V> the type of the value
 */
public interface Lease<V> extends AutoCloseable {
  /**
   * Returns the value, or null if the loader found none.
   *
   * @throws IllegalStateException if this lease is closed
   */
  @Nullable V value();

  /** Ends the lease. Any thread may call this; a second call does nothing. */
  @Override
  void close();
}
