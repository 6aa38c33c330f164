package dev.latchkey;

/**
 * Thrown instead of deadlocking when a load, a key lock or a lazy value would wait for itself, on
 * one thread or across threads. The message names the keys on the cycle.
 */
public final class LoadCycleException extends IllegalStateException {
  private static final long serialVersionUID = 1L;

  /** Creates an exception with the given message. */
  public LoadCycleException(String message) {
    super(message);
  }
}
