package dev.latchkey.lock;

import java.util.function.BooleanSupplier;

/** Brief busy waiting, for a wait that is likely to be shorter than a park and an unpark. */
final class Spin {
  /** On one core the thread that is waited for cannot run meanwhile. */
  static final boolean PAYS = Runtime.getRuntime().availableProcessors() > 1;

  /** A few microseconds. */
  private static final int PAUSES = PAYS ? 256 : 0;

  private Spin() {}

  /** Returns true as soon as {@code done} does, or false if that takes too long. */
  static boolean until(BooleanSupplier done) {
    for (int pauses = 0; pauses < PAUSES; pauses++) {
      if (done.getAsBoolean()) {
        return true;
      }
      Thread.onSpinWait();
    }
    return done.getAsBoolean();
  }
}
