package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Field;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

class BriefLockTest {
  private final BriefLock lock = new BriefLock();

  @Test
  void aWaiterThatKeepsLosingGoesBeforeANewcomerAndKeepsItsInterrupt() throws Exception {
    var served = new AtomicBoolean();
    var waiter =
        new FutureTask<>(
            () -> {
              Thread.currentThread().interrupt();
              lock.lock();
              served.set(true);
              lock.unlock();
              return Thread.interrupted();
            });
    var thread = new Thread(waiter);
    lock.lock();
    thread.start();
    Field turns = BriefLock.class.getDeclaredField("turns");
    Field reserved = BriefLock.class.getDeclaredField("reserved");
    AccessibleObject.setAccessible(new Field[] {turns, reserved}, true);
    while (!reserved.getBoolean(lock)) { // To the waiter, the lock changes hands while it sleeps.
      turns.setInt(lock, lock.turns() + 1);
      Thread.onSpinWait();
    }

    lock.unlock();
    lock.lock();

    assertThat(served).isTrue();
    assertThat(waiter.get()).isTrue();
  }

  @Test
  void aSecondHoldIsRefusedInsteadOfHanging() {
    lock.lock();

    assertThat(lock.tryLock()).isFalse();
    assertThatIllegalStateException().isThrownBy(lock::lock);
  }
}
