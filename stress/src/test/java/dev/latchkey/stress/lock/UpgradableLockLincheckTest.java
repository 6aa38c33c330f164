package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.UpgradableLock;
import dev.latchkey.lock.Wait;
import java.util.List;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class UpgradableLockLincheckTest extends LockLincheckBase {
  private final UpgradableLock lock = new UpgradableLock();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquireWrite(wait);
  }

  @Override
  List<String> scenarios() {
    return List.of("upgrade | read | downgrade", "read cancel | lookUnlessCancelled | read visit");
  }

  @Operation
  public int read() {
    try (Guard guard = lock.acquireRead()) {
      return race.look();
    }
  }

  @Operation
  public int upgrade() {
    try (Guard guard = lock.acquireUpgradable()) {
      int seen = race.look();
      return race.visit(lock::acquireWrite) == seen + 1 ? seen : -1;
    }
  }

  @Operation
  public int downgrade() {
    Guard write = lock.acquireWrite();
    race.visit();
    try (Guard read = lock.acquireRead()) {
      write.close();
      return race.look();
    }
  }
}
