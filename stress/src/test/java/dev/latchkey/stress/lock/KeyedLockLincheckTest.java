package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.KeyedLock;
import dev.latchkey.lock.Wait;
import java.util.List;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class KeyedLockLincheckTest extends LockLincheckBase {
  // These two have one hash, and so share a slot.
  private static final String KEY = "Aa";
  private static final String NEIGHBOUR = "BB";

  private final KeyedLock<String> lock = new KeyedLock<>();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(KEY, wait);
  }

  @Override
  List<String> scenarios() {
    return List.of(
        "visit | visit | visitAndReleaseAll",
        "visit visit | visitBesideNeighbour",
        "touchNeighbour | visit | visit",
        "visitWithAnother cancel | lookUnlessCancelled | visitWithAnother");
  }

  @Operation
  public int visitWithAnother() {
    return race.visit(() -> lock.acquireAll(List.of(KEY, "other")));
  }

  @Operation
  public void touchNeighbour() {
    lock.acquire(NEIGHBOUR).close();
  }

  /** The key is taken while the slot is another's, and is still held once that one has left. */
  @Operation
  public int visitBesideNeighbour() {
    Guard neighbour = lock.acquire(NEIGHBOUR);
    try (Guard guard = lock.acquire(KEY)) {
      neighbour.close();
      return race.visit();
    }
  }

  @Operation
  public int visitAndReleaseAll() {
    try (Guard guard = lock.acquire(KEY)) {
      int number = race.visit();
      return lock.releaseAll(KEY) * number;
    }
  }
}
