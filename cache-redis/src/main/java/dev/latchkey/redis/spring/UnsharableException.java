package dev.latchkey.redis.spring;

import org.jspecify.annotations.Nullable;

/**
 * Says why a value is not written to Redis or taken from it. The message is logged after the word
 * "because", and never quotes the value.
 */
final class UnsharableException extends RuntimeException {
  private static final long serialVersionUID = 1;

  UnsharableException(String reason) {
    super(reason);
  }

  UnsharableException(String reason, @Nullable Throwable cause) {
    super(reason, cause);
  }
}
