package dev.latchkey;

/**
 * Connects a cache to copies of it elsewhere, over any transport; see {@link Policy#link}. Changes
 * made here go to the {@link Listener}, and those made elsewhere come in through these methods.
 *
 * <p>An invalidation that comes in is not reported back and waits for no key lock. It beats the
 * loads under way, and also an update or {@code compute} under way, whose changed keys are removed
 * instead. The removal listener may run on the calling thread. On a closed link, every method does
 * nothing.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 */
public interface Link<K> extends AutoCloseable {
  /** Invalidates the key. */
  void invalidate(K key);

  /** Invalidates the tag; or everything, if the cache was built without tags. */
  void invalidateTag(String tag);

  /** Invalidates everything. */
  void invalidateAll();

  /**
   * Empties the cache, which then stores nothing, so that every read goes to its loader. A value
   * that is written or loaded meanwhile is reported as removed at once. Writes still reach the
   * listener.
   */
  void suspend();

  /** Beats the loads under way, and lets the cache store again. Does nothing unless suspended. */
  void resume();

  /** Resumes the cache and stops reporting, after which it can be linked again. */
  @Override
  void close();

  /**
   * Hears of explicit writes and invalidations, even of absent keys, and of refreshed values. It
   * does not hear of loads, {@code computeIfAbsent}, fills, evictions or expiry.
   *
   * <p>It is called on the writer's thread once the change is visible, and should not block. What
   * it throws is logged. With a {@link SharedLevel}, a load may report a change ahead of its
   * writer.
   *
   * @param <K> the type of keys
   */
  interface Listener<K> {
    /** The key was written, invalidated or refreshed. */
    void onKey(K key);

    /**
     * A timed refresh found a value that does not equal the old one. Override this to do nothing if
     * each copy refreshes for itself, so that its readers do not have to wait for a load.
     */
    default void onTimedRefresh(K key) {
      onKey(key);
    }

    /** The tag was invalidated. */
    void onTag(String tag);

    /** The whole contents were invalidated or replaced, or entries were removed by a predicate. */
    void onAll();
  }
}
