package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.KeyedLock;
import dev.latchkey.lock.Wait;
import java.util.List;
import org.jetbrains.lincheck.datastructures.Operation;

public class KeyedLockLincheckTest extends LockLincheckBase {
  private final KeyedLock<Integer> lock = new KeyedLock<>();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(1, wait);
  }

  @Override
  List<String> scenarios() {
    return List.of(
        "visit | visit | visitAndReleaseAll",
        "visitWithAnother cancel | lookUnlessCancelled | visitWithAnother");
  }

  @Operation
  public int visitWithAnother() {
    return race.visit(() -> lock.acquireAll(List.of(1, 2)));
  }

  @Operation
  public int visitAndReleaseAll() {
    try (Guard guard = lock.acquire(1)) {
      int number = race.visit();
      return lock.releaseAll(1) * number;
    }
  }
}
