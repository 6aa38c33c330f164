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
}
