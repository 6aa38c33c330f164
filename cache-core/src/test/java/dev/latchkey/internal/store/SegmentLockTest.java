package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

class SegmentLockTest {
  private final SegmentLock lock = new SegmentLock();

  @Test
  void aSleepingWaiterGoesBeforeANewcomerAndKeepsItsInterrupt() throws Exception {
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
    while (thread.getState() != Thread.State.TIMED_WAITING) {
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
