package dev.latchkey.lock;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.util.Date;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@SuppressWarnings("WaitNotInLoop") // Single waits are what is tested.
class MutexTest {
  private final Mutex mutex = new Mutex();
  private final MutexCondition condition = mutex.newCondition();
  private int turn;

  @Test
  void tellsWhoHoldsItAndHowOften() {
    try (Holder holder = Holder.of(mutex::acquire)) {
      assertThat(mutex.owner()).isSameAs(holder.call.thread);
      assertThat(mutex.holdCount()).isZero();
      assertThat(mutex.isHeldByCurrentThread()).isFalse();
    }
    assertThat(mutex.owner()).isNull();
    try (Guard outer = mutex.acquire();
        Guard inner = mutex.acquire()) {
      assertThat(mutex.owner()).isSameAs(Thread.currentThread());
      assertThat(mutex.holdCount()).isEqualTo(2);
    }
    assertThat(mutex.isHeldByCurrentThread()).isFalse();
  }

  @Test
  void aThreadThatLiesAboutItsIdIsNotMistakenForTheOwner() {
    long ownersId = Thread.currentThread().getId();
    FutureTask<Boolean> gotIn = new FutureTask<>(mutex::tryLock);
    try (Guard guard = mutex.acquire()) {
      new Thread(gotIn) {
        @Override
        public long getId() {
          return ownersId;
        }
      }.start();
      assertThat(Call.await(gotIn)).isFalse();
    }
  }

  @Test
  void onlyTheMutexHasConditionsAndTheyNeedIt() {
    assertThatThrownBy(new TtasLock()::newCondition).hasMessageContaining("use a Mutex");
    assertThatThrownBy(condition::await).isInstanceOf(IllegalMonitorStateException.class);
    assertThatThrownBy(condition::signal).isInstanceOf(IllegalMonitorStateException.class);
    assertThatThrownBy(condition::signalAll).isInstanceOf(IllegalMonitorStateException.class);
  }

  @Test
  void aSignalWakesTheLongestWaiterWithAllItsHolds() {
    Call<Integer> first = waiter(Wait.forever());
    Call<Integer> second = waiter(Wait.forever());
    Call<Integer> third = waiter(Wait.forever());
    locked(condition::signal);
    assertThat(first.value()).isEqualTo(2);
    assertThat(second.isDone() || third.isDone()).isFalse();
    locked(condition::signalAll);
    assertThat(second.value() + third.value()).isEqualTo(4);
  }

  @Test
  void aSignalIsNotSpentOnAWaiterThatGivesUp() {
    CancellationToken token = new CancellationToken();
    Call<Integer> leaver = waiter(Waits.until(token));
    Call<Integer> stayer = waiter(Wait.forever());
    token.cancel();
    assertThat(leaver.failure()).isInstanceOf(CancellationException.class);
    locked(condition::signal);
    assertThat(stayer.value()).isEqualTo(2);
  }

  @Test
  void everyWayOutOfAWaitRetakesTheMutex() {
    // Closing the guard would throw without it.
    Waits.assertEveryWayOut(wait -> locked(() -> condition.await(wait)), "signal");
  }

  @Test
  @SuppressWarnings("JavaUtilDate")
  void theJdksFormsReportTimeoutsAndInterrupts() throws InterruptedException {
    try (Guard guard = mutex.acquire()) {
      assertThat(condition.await(1, MILLISECONDS)).isFalse();
      assertThat(condition.awaitNanos(1_000)).isNotPositive();
      assertThat(condition.awaitNanos(Long.MIN_VALUE)).isNotPositive();
      assertThat(condition.awaitUntil(new Date(Long.MIN_VALUE))).isFalse();
      Thread.currentThread().interrupt();
      assertThatThrownBy(condition::await).isInstanceOf(InterruptedException.class);
      assertThat(Thread.interrupted()).isFalse();
      assertThat(mutex.holdCount()).isOne();
    }
  }

  @Test
  void anUninterruptibleWaitKeepsTheFlag() {
    Call<Boolean> waiter =
        Call.start(
                () -> {
                  Thread.currentThread().interrupt();
                  locked(condition::awaitUninterruptibly);
                  return Thread.interrupted();
                })
            .blocked();
    locked(condition::signal);
    assertThat(waiter.value()).isTrue();
  }

  @Test
  void threadsTakeTurnsWithoutLosingASignal() {
    Waits.crowd(
        4,
        self -> {
          for (int round = 0; round < 50; round++) {
            try (Guard guard = mutex.acquire()) {
              while (turn % 4 != self) {
                condition.await(Wait.forever());
              }
              turn++;
              condition.signalAll();
            }
          }
        });
    assertThat(turn).isEqualTo(200);
  }

  @Test
  void aWaitThatIsAlreadyInterruptedOrCancelledKeepsTheMutex() {
    Call<?> rival;
    try (Guard guard = mutex.acquire()) {
      rival = Call.run(() -> locked(() -> turn++)).blocked();
      for (int i = 0; i < 200; i++) {
        Thread.currentThread().interrupt();
        assertThatThrownBy(condition::await).isInstanceOf(InterruptedException.class);
        assertThatThrownBy(() -> condition.await(Waits.cancelled()))
            .isInstanceOf(CancellationException.class);
      }
      assertThat(turn).isZero();
    }
    rival.value();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aForkJoinPoolReplacesAWaitingWorkerIfItMay(boolean may) {
    ForkJoinPool pool =
        new ForkJoinPool(
            1,
            ForkJoinPool.defaultForkJoinWorkerThreadFactory,
            null,
            false,
            0,
            may ? 2 : 1,
            1,
            null,
            1_000,
            MILLISECONDS);
    try {
      FutureTask<Thread> worker = new FutureTask<>(Thread::currentThread);
      Future<?> waiter =
          pool.submit(
              () ->
                  locked(
                      () -> {
                        worker.run();
                        condition.awaitUninterruptibly();
                      }));
      Thread thread = Call.await(worker);
      Call.until(() -> waiter.isDone() || thread.getState() == Thread.State.WAITING);
      if (may) {
        pool.execute(() -> locked(condition::signal));
      } else {
        locked(condition::signal);
      }
      Call.until(waiter::isDone);
      assertThat(Call.await(waiter)).isNull();
    } finally {
      pool.shutdownNow();
    }
  }

  /** Waits with two holds, and returns how many it has afterwards. */
  private Call<Integer> waiter(Wait wait) {
    return Call.start(
            () -> {
              try (Guard outer = mutex.acquire();
                  Guard inner = mutex.acquire()) {
                condition.await(wait);
                return mutex.holdCount();
              }
            })
        .blocked();
  }

  private void locked(Runnable action) {
    try (Guard guard = mutex.acquire()) {
      action.run();
    }
  }
}
