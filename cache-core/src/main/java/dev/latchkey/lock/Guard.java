package dev.latchkey.lock;

/**
 * One hold on a lock, for use in try-with-resources. A guard exists only if the lock was acquired.
 */
public interface Guard extends AutoCloseable {
  /**
   * Releases the hold. Closing again does nothing.
   *
   * @throws IllegalMonitorStateException if the lock belongs to a thread and the caller is not that
   *     thread; the guard then stays open
   */
  @Override
  void close();

  /**
   * Returns whether the holder before this one ended without releasing the lock, so that its work
   * may be half done. Only a {@link ProcessLock} can be abandoned, and a guard from re-entering it
   * says false.
   */
  default boolean wasAbandoned() {
    return false;
  }
}
