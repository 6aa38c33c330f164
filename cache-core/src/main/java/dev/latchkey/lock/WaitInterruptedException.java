package dev.latchkey.lock;

/** Thrown when a thread is interrupted while it waits. Its interrupt flag stays set. */
public final class WaitInterruptedException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Creates an exception with the given message. */
  public WaitInterruptedException(String message) {
    super(message);
  }
}
