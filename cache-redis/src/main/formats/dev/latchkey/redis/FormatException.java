package dev.latchkey.redis;

import org.jspecify.annotations.Nullable;

/** Says that a message or key cannot be read, or that a key or tag cannot be written. */
final class FormatException extends Exception {
  private static final long serialVersionUID = 1;

  FormatException(String message) {
    super(message);
  }

  FormatException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
