package dev.latchkey.lock;

/** Thrown when the time of a {@link Wait} runs out. The message says what was waited for. */
public final class WaitTimeoutException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Creates an exception with the given message. */
  public WaitTimeoutException(String message) {
    super(message);
  }
}
