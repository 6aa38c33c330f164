package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import java.util.function.Supplier;

/** Two plain fields that only exclusion and visibility keep equal. */
final class Race {
  private static final Wait MOMENT = Wait.atMost(Duration.ofNanos(200));

  private int first;
  private int second;

  /** Counts one more visit and returns its number, or -1 on finding the fields different. */
  int visit() {
    return visitAround(Thread::onSpinWait);
  }

  /** Visits under a guard. */
  int visit(Supplier<Guard> lock) {
    try (Guard guard = lock.get()) {
      return visit();
    }
  }

  /** Visits under two guards. */
  int visitInside(Supplier<Guard> outer, Supplier<Guard> inner) {
    try (Guard guard = outer.get()) {
      return visit(inner);
    }
  }

  /** Visits under a guard, and releases it at any point of another thread's way to parking. */
  int linger(Supplier<Guard> lock) {
    try (Guard guard = lock.get()) {
      return visitSlowly();
    }
  }

  int visitSlowly() {
    return visitAround(Race::dawdle);
  }

  private int visitAround(Runnable pause) {
    int number = ++first;
    pause.run();
    return ++second == number ? number : -1;
  }

  /** Returns the number of visits, or -1 on finding one half done. */
  int look() {
    int seen = second;
    return first == seen ? seen : -1;
  }

  int lookSlowly() {
    int seen = look();
    dawdle();
    return look() == seen ? seen : -1;
  }

  /** Lets up to about a microsecond pass. */
  static void dawdle() {
    for (int pauses = ThreadLocalRandom.current().nextInt(48); pauses > 0; pauses--) {
      Thread.onSpinWait();
    }
  }

  /** Takes a lock, after one wait that ends about when a lingering holder lets go. */
  static Guard impatiently(Function<Wait, Guard> lock) {
    try {
      return lock.apply(MOMENT);
    } catch (WaitTimeoutException gaveUp) {
      return lock.apply(Wait.forever());
    }
  }
}
