package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.Wait;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class TtasLockLincheckTest extends LockLincheckBase {
  private final TtasLock lock = new TtasLock();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait);
  }
}
