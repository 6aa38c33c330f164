package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.testing.Call;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The pauses of a writer, while the test plays the other writers in place of the clock. */
class PolicyLockTest {
  private final ExecutorService other = Executors.newSingleThreadExecutor();

  /** The time between the other writers' turns, and how long the last pause was. */
  private long nanosPerTurn = Long.MAX_VALUE;

  private long paused;

  private final PolicyLock lock =
      new PolicyLock() {
        @Override
        void backOff(long start, long nanos) {
          take(nanos / nanosPerTurn - paused / nanosPerTurn);
          paused = nanos;
        }
      };

  PolicyLockTest() {
    lock.allow(true);
  }

  @AfterEach
  void stop() {
    other.shutdown();
  }

  private void take(long turns) {
    for (long i = 0; i < turns; i++) {
      lock.lock();
      lock.unlock();
    }
  }

  private long pause() {
    paused = 0;
    Deferred.runAll(lock.pauseAfterWrite());
    return paused;
  }

  private long pauseOfTheOther() {
    return Call.await(other.submit(this::pause));
  }

  private void collide() {
    lock.lock();
    Call<Object> waiter = Call.run(() -> take(1));
    Call.until(() -> waiter.thread.getState() == Thread.State.TIMED_WAITING);
    lock.unlock();
    waiter.value();
  }

  private void saturate() {
    nanosPerTurn = 200;
    collide();
    assertThat(pause()).isEqualTo(256_000);
    assertThat(pauseOfTheOther()).as("the next writer is favoured").isZero();
  }

  @Test
  void writerThatMeetsNobodyNeverPausesHoweverFastItWrites() {
    nanosPerTurn = 1;
    take(100_000);

    assertThat(pause()).isZero();
  }

  @Test
  void nobodyPausesWhereThatHasNotProvedFaster() {
    lock.allow(false);
    nanosPerTurn = 200;
    collide();

    assertThat(pause()).isZero();
  }

  @Test
  void chanceMeetingCostsOneShortLook() {
    collide();

    assertThat(pause()).isEqualTo(2_000);
    assertThat(pause()).isZero();
  }

  @Test
  void rateThatCoresCanShareRestrictsNobody() {
    nanosPerTurn = 2_000;
    collide();

    assertThat(pause()).isEqualTo(32_000);
    assertThat(pause()).isZero();
  }

  @Test
  void whileItIsSaturatedAllButOneThreadPauseAfterEachWriteForOnePeriod() {
    saturate();

    assertThat(pause()).isEqualTo(256_000);
    assertThat(pauseOfTheOther()).isZero();

    take(PolicyLock.PERIOD);
    assertThat(pause()).isZero();
    assertThat(pauseOfTheOther()).isZero();
  }

  @Test
  void restrictionEndsSoonAfterTheFavouredThreadHasStopped() {
    saturate();
    nanosPerTurn = Long.MAX_VALUE;

    assertThat(pause()).isEqualTo(32_000);
    assertThat(pause()).isZero();
  }
}
