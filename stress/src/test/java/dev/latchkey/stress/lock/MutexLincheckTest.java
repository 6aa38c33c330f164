package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.Wait;

public class MutexLincheckTest extends LockLincheckBase {
  private final Mutex lock = new Mutex();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait);
  }
}
