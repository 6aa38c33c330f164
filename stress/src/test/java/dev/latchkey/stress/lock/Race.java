package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import java.util.function.Supplier;

/** Two plain fields that only exclusion and visibility keep equal. */
final class Race {
  private int first;
  private int second;

  /** Counts one more visit and returns its number, or -1 on finding the fields different. */
  int visit() {
    int number = ++first;
    Thread.onSpinWait();
    return ++second == number ? number : -1;
  }

  /** Visits under a guard. */
  int visit(Supplier<Guard> lock) {
    try (Guard guard = lock.get()) {
      return visit();
    }
  }

  /** Returns the number of visits, or -1 on finding one half done. */
  int look() {
    int seen = second;
    return first == seen ? seen : -1;
  }
}
