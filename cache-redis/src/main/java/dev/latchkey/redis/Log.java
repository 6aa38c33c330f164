package dev.latchkey.redis;

import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Logs under the name {@code dev.latchkey.redis}. Messages never contain a key. */
final class Log {
  private Log() {}

  static void info(String message) {
    log(Level.INFO, message, null);
  }

  static void warn(String message, @Nullable Throwable cause) {
    log(Level.WARNING, message, cause);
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
