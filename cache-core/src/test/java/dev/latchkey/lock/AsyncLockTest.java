package dev.latchkey.lock;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@SuppressWarnings("FutureReturnValueIgnored")
class AsyncLockTest {
  private final AsyncLock lock = new AsyncLock();
  private final List<Integer> ran = new ArrayList<>();

  @AfterEach
  void theLockIsNotLeaked() {
    assertThat(lock.tryAcquire()).isPresent();
  }

  @Test
  void anyThreadMayReleaseButOnlyOnce() {
    Guard first = lock.acquire().getNow(null);
    CompletableFuture<Guard> second = lock.acquire();
    assertThat(second).isNotDone();
    Call.run(first::close).value();
    first.close();
    assertThat(lock.tryAcquire()).isEmpty();
    assertThat(second.cancel(false)).isFalse();
    second.getNow(null).close();
  }

  @Test
  void aTimeoutNamesTheHoldersThread() {
    try (Holder holder = Holder.of(() -> lock.acquire().join())) {
      assertThat(lock.acquire(Waits.ONCE)).isCompletedExceptionally();
      assertThat(Call.failureOf(lock.withLock(() -> run(1), Waits.BRIEFLY)))
          .isInstanceOf(WaitTimeoutException.class)
          .hasMessageContaining(Holder.NAME);
    }
    assertThat(ran).isEmpty();
  }

  @Test
  void aSlowCallbackOnOneTimeoutDoesNotDelayAnother() {
    CompletableFuture<Object> called = new CompletableFuture<>();
    CompletableFuture<Object> slow = new CompletableFuture<>();
    Thread self = Thread.currentThread();
    try (Guard guard = lock.acquire().join()) {
      lock.acquire(Wait.atMost(Duration.ofMillis(20)))
          .exceptionally(
              failure -> {
                called.complete(true);
                if (Thread.currentThread() != self) {
                  slow.join();
                }
                return null;
              });
      Call.await(called);
      assertThat(Call.failureOf(lock.acquire(Waits.BRIEFLY)))
          .isInstanceOf(WaitTimeoutException.class);
    } finally {
      slow.complete(true);
    }
  }

  @Test
  void aCancelledRequestNeverRuns() {
    assertThat(lock.withLock(() -> run(0), Waits.cancelled())).isCancelled();
    Guard guard = lock.acquire().join();
    CancellationToken token = new CancellationToken();
    // The lock is released after the token is cancelled, but before the request hears of that.
    token.onCancel(guard::close);
    CompletableFuture<?> byToken = lock.withLock(() -> run(1), Waits.until(token));
    lock.withLock(() -> run(2)).cancel(false);
    lock.withLock(() -> run(3));
    token.cancel();
    assertThat(byToken).isCancelled();
    assertThat(ran).containsExactly(3);
  }

  @Test
  void aStartedTaskKeepsTheLockToItsEndEvenIfCancelled() {
    CompletableFuture<Integer> task = new CompletableFuture<>();
    lock.withLock(() -> task).cancel(false);
    CompletableFuture<Integer> next = lock.withLock(() -> run(1));
    assertThat(next).isNotDone();
    task.complete(0);
    assertThat(next).isCompletedWithValue(1);
  }

  @Test
  void aTaskThatFailsInAnyWayReleasesTheLock() {
    Error error = new Error();
    assertThat(Call.failureOf(lock.withLock(() -> failedFuture(error)))).isSameAs(error);
    assertThat(
            Call.failureOf(
                lock.withLock(
                    () -> {
                      throw error;
                    })))
        .isSameAs(error);
    assertThat(Call.failureOf(lock.withLock(() -> null))).hasMessageContaining("returned null");
  }

  @Test
  void anExceptionThatCannotBePrintedStrandsNobody() {
    RuntimeException unprintable =
        new RuntimeException() {
          @Override
          public String getMessage() {
            throw new IllegalStateException("no message");
          }
        };
    try (Guard guard = lock.acquire().join()) {
      lock.withLock(
          () -> {
            throw unprintable;
          });
      lock.acquire()
          .thenAccept(
              granted -> {
                granted.close();
                throw unprintable;
              });
      lock.withLock(() -> run(1));
    }
    assertThat(ran).containsExactly(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLongQueueRunsInOrderWithoutDeepeningTheStack(boolean byGuard) {
    int length = 10_000;
    IntSummaryStatistics depths = new IntSummaryStatistics();
    try (Guard guard = lock.acquire().join()) {
      for (int i = 0; i < length; i++) {
        int number = i;
        if (i % 1_000 == 0) {
          lock.withLock(
              () -> {
                depths.accept(new Throwable().getStackTrace().length);
                return run(number);
              });
        } else if (byGuard) {
          lock.acquire().thenAccept(granted -> run(number).thenRun(granted::close));
        } else {
          lock.withLock(() -> run(number));
        }
        lock.acquire().cancel(false);
      }
    }
    assertThat(ran).isEqualTo(IntStream.range(0, length).boxed().toList());
    assertThat(depths.getMax()).isEqualTo(depths.getMin());
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4})
  void theOldestRequestThatWasNotCancelledIsAlwaysTheOnlyHolder(int seed) {
    Random random = new Random(seed);
    Deque<CompletableFuture<Guard>> line = new ArrayDeque<>();
    for (int step = 0; step < 500 || !line.isEmpty(); step++) {
      int action = step < 500 ? random.nextInt(4) : 2;
      if (action < 2 || line.isEmpty()) {
        line.add(lock.acquire());
      } else if (action == 2) {
        line.remove().getNow(null).close();
      } else {
        CompletableFuture<Guard> chosen = List.copyOf(line).get(random.nextInt(line.size()));
        if (chosen.cancel(false)) {
          line.removeIf(request -> request == chosen);
        }
      }
      assertThat(line.stream().filter(CompletableFuture::isDone).toList())
          .as("step %d", step)
          .isEqualTo(line.stream().limit(1).toList());
    }
  }

  @Test
  void aReleaseReturnsThoughRequestsKeepComingAndTheyStayInOrder() {
    AtomicBoolean released = new AtomicBoolean();
    CompletableFuture<ClassLoader> last = new CompletableFuture<>();
    ClassLoader loader = new ClassLoader() {};
    Guard guard = lock.acquire().join();
    requestUntil(released, 0, last);
    try {
      Call.run(
              () -> {
                Thread.currentThread().setContextClassLoader(loader);
                guard.close();
              })
          .value();
    } finally {
      released.set(true);
    }
    assertThat(Call.await(last)).isSameAs(loader);
    Call.await(lock.acquire()).close();
    assertThat(ran).isEqualTo(IntStream.range(0, ran.size()).boxed().toList());
  }

  /** Each task queues the next, so the queue is never empty. The first hundred are recorded. */
  private void requestUntil(AtomicBoolean stop, int number, CompletableFuture<ClassLoader> last) {
    lock.withLock(
        () -> {
          if (stop.get()) {
            last.complete(Thread.currentThread().getContextClassLoader());
          } else {
            requestUntil(stop, number + 1, last);
          }
          return number < 100 ? run(number) : completedFuture(number);
        });
  }

  private CompletableFuture<Integer> run(int number) {
    ran.add(number);
    return completedFuture(number);
  }
}
