package dev.latchkey.redis;

import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Logs under the name {@code dev.latchkey.redis}. Messages never contain a key. */
final class Log {
  private Log() {}

  static void debug(String message) {
    log(Level.DEBUG, message, null);
  }

  static void info(String message) {
    log(Level.INFO, message, null);
  }

  static void warn(String message, @Nullable Throwable cause) {
    log(Level.WARNING, message, cause);
  }

  /** Adds the root cause, which is where a wrong password or certificate is named. */
  static String explain(Throwable failure) {
    Throwable root = failure;
    for (int depth = 0; depth < 10 && root.getCause() != null; depth++) {
      root = root.getCause();
    }
    String summary = String.valueOf(failure.getMessage());
    String detail = root.getMessage();
    return detail == null || summary.contains(detail) ? summary : summary + " (" + detail + ")";
  }

  private static void log(Level level, String message, @Nullable Throwable cause) {
    try {
      System.getLogger("dev.latchkey.redis").log(level, message, cause);
    } catch (Throwable ignored) {
      // A broken logger must not end a thread that the bound depends on.
    }
  }

  /** A warning that is given only the first time. */
  static final class Once {
    private final AtomicBoolean given = new AtomicBoolean();

    void warn(String message, @Nullable Throwable cause) {
      if (!given.getAndSet(true)) {
        Log.warn(message + " This is logged only once.", cause);
      }
    }
  }
}
