package dev.latchkey.stress.lock;

import dev.latchkey.lock.ArrayLock;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.List;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class ArrayLockLincheckTest extends LockLincheckBase {
  private final ArrayLock lock = new ArrayLock(2);

  @Override
  List<String> scenarios() {
    return List.of(
        "visit | visit | visit",
        "visitAndCancel | lookUnlessCancelled",
        "visit cancel | lookUnlessCancelled | visit");
  }

  @Override
  Guard acquire(Wait wait) {
    return lock.acquire(wait);
  }
}
