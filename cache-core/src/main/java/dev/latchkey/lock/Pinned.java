package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * Something that lives for as long as it has users. It is born with one pin. At zero it is dead for
 * good, and whoever finds it so removes it from where it was found.
 */
abstract class Pinned {
  private static final VarHandle PINS = Handles.find(MethodHandles.lookup(), "pins", int.class);

  private volatile int pins;

  Pinned() {
    // Published by the atomic write that makes this object reachable.
    PINS.set(this, 1);
  }

  /** Adds a pin, unless this is dead. */
  final boolean tryPin() {
    for (int seen = pins; seen > 0; seen = pins) {
      if (PINS.compareAndSet(this, seen, seen + 1)) {
        return true;
      }
    }
    return false;
  }

  /** Removes pins, and returns whether they were the last. */
  final boolean unpin(int count) {
    return (int) PINS.getAndAdd(this, -count) == count;
  }
}
