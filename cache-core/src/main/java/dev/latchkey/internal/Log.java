package dev.latchkey.internal;

import java.lang.System.Logger.Level;

/** Reports failures that have no caller to throw to. Messages never contain a key. */
public final class Log {
  private Log() {}

  /** Logs under the name {@code dev.latchkey}. Never throws, and is called under no lock. */
  public static void warn(String message, Throwable cause) {
    try {
      System.getLogger("dev.latchkey").log(Level.WARNING, message, cause);
    } catch (Throwable ignored) {
      // A broken logger must not strand waiters, and there is nowhere else to report it.
    }
  }
}
