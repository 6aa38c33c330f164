package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class WaitTest {
  private final CancellationToken token = new CancellationToken();
  private final List<Object> heard = new ArrayList<>();

  @Test
  void badLimitsAreRefusedByName() {
    assertThatThrownBy(() -> Wait.atMost(Duration.ofNanos(-1))).hasMessageContaining("negative");
    assertThatThrownBy(() -> Wait.atMost(null)).hasMessage("timeout");
    assertThatThrownBy(() -> Wait.forever().orUntil(null)).hasMessage("token");
  }

  @Test
  void anyOfSeveralTokensEndsAWait() {
    Mutex mutex = new Mutex();
    Wait wait = Wait.atMost(Duration.ofDays(1)).orUntil(token).orUntil(new CancellationToken());
    try (Guard guard = mutex.acquire(wait)) {
      Call<?> waiter = Call.run(() -> mutex.acquire(wait)).blocked();
      token.cancel();
      assertThat(waiter.failure()).isInstanceOf(CancellationException.class);
    }
  }

  @Test
  void actionsRunOnceUnlessWithdrawn() {
    token.onCancel(() -> heard.add("early"));
    token.onCancel(() -> heard.add("withdrawn")).close();
    token.cancel();
    token.cancel();
    token.onCancel(() -> heard.add("late"));
    assertThat(heard).containsExactly("early", "late");
  }

  @Test
  void anActionThatThrowsIsReportedAndStopsNoOther() {
    Error error = new Error();
    token.onCancel(
        () -> {
          throw error;
        });
    token.onCancel(() -> heard.add("next"));
    Call.run(
            () -> {
              Thread.currentThread().setUncaughtExceptionHandler((thread, e) -> heard.add(e));
              token.cancel();
            })
        .value();
    assertThat(heard).containsExactly(error, "next");
  }

  @Test
  void aHandlerThatThrowsStopsNoOtherAction() {
    token.onCancel(() -> fail());
    token.onCancel(() -> heard.add("next"));
    Call.run(
            () -> {
              Thread.currentThread().setUncaughtExceptionHandler((thread, e) -> fail());
              token.cancel();
            })
        .value();
    assertThat(heard).containsExactly("next");
  }

  @Test
  void anActionMayNeedALockThatAWaiterHolds() {
    Mutex outer = new Mutex();
    Mutex inner = new Mutex();
    token.onCancel(() -> outer.acquire().close());
    try (Guard guard = inner.acquire()) {
      Call<?> waiter =
          Call.run(
                  () -> {
                    try (Guard held = outer.acquire()) {
                      inner.acquire(Waits.until(token));
                    }
                  })
              .blocked();
      Call.run(token::cancel).value();
      assertThat(waiter.failure()).isInstanceOf(CancellationException.class);
    }
  }

  @Test
  void aCancellationBeatsTheReleaseThatFollowsIt() {
    ArrayLock array = new ArrayLock(2);
    UpgradableLock shared = new UpgradableLock();
    for (int round = 0; round < 20; round++) {
      cancelThenRelease(array.acquire(), array::acquire);
      cancelThenRelease(shared.acquireRead(), shared::acquireWrite);
    }
    assertThat(array.tryAcquire()).isPresent();
    assertThat(shared.tryAcquireWrite()).isPresent();
  }

  private static void fail() {
    throw new IllegalStateException();
  }

  private static void cancelThenRelease(Guard held, Function<Wait, Guard> lock) {
    CancellationToken token = new CancellationToken();
    Call<?> waiter = Call.run(() -> lock.apply(Waits.until(token)).close()).blocked();
    token.cancel();
    held.close();
    assertThat(waiter.failure()).isInstanceOf(CancellationException.class);
  }

  @Test
  void aTokenKeepsNothingOfWaitsThatEnded() {
    WeakReference<?> waiter = threadThatWaitedOnTheToken();
    Call.until(
        () -> {
          System.gc();
          return waiter.get() == null;
        });
    assertThat(token.isCancelled()).isFalse();
  }

  private WeakReference<Thread> threadThatWaitedOnTheToken() {
    Mutex mutex = new Mutex();
    AsyncLock async = new AsyncLock();
    Wait wait = Waits.until(token);
    Call<?> call;
    try (Guard second = async.acquire().join();
        Guard first = mutex.acquire()) {
      call =
          Call.run(
                  () -> {
                    var granted = async.acquire(wait);
                    mutex.acquire(wait).close();
                    granted.join().close();
                  })
              .blocked();
    }
    call.value();
    return new WeakReference<>(call.thread);
  }
}
