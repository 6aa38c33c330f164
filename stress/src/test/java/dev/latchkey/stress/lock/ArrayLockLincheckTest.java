package dev.latchkey.stress.lock;

import dev.latchkey.lock.ArrayLock;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;

public class ArrayLockLincheckTest extends LockLincheckBase {
  private final ArrayLock lock = new ArrayLock(2);

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait);
  }
}
