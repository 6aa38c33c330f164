package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.TasLock;
import dev.latchkey.lock.Wait;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class TasLockLincheckTest extends LockLincheckBase {
  private final TasLock lock = new TasLock();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait);
  }
}
