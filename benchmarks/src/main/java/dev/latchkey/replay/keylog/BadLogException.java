package dev.latchkey.replay.keylog;

import java.io.IOException;

/** A fault in a log. The message names the cause and, where there is one, the remedy. */
final class BadLogException extends IOException {
  private static final long serialVersionUID = 1;

  BadLogException(String message) {
    super(message);
  }

  BadLogException(String message, Throwable cause) {
    super(message, cause);
  }
}
