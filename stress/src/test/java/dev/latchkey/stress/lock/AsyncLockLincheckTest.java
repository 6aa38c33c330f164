package dev.latchkey.stress.lock;

import dev.latchkey.lock.AsyncLock;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class AsyncLockLincheckTest extends LockLincheckBase {
  private final AsyncLock lock = new AsyncLock();

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait).join();
  }
}
