package dev.latchkey.lock;

import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.MICROSECONDS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Lock;
import java.util.function.Function;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What every {@link Lock} in the package promises. */
@ParameterizedClass
@EnumSource
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@SuppressWarnings("LockNotBeforeTry") // The tests take and release step by step.
class LockContractTest {
  /** A lock, and one that excludes it: itself, unless it is a shared one. */
  record Pair(AbstractLock lock, AbstractLock rival) {}

  enum Kind {
    TAS(false, () -> exclusive(new TasLock())),
    TTAS(false, () -> exclusive(new TtasLock())),
    ARRAY(false, () -> exclusive(new ArrayLock(16))),
    ARRAY_OF_ONE_SLOT(false, () -> exclusive(new ArrayLock(1))),
    ARRAY_ABOUT_TO_OVERFLOW(false, () -> exclusive(new ArrayLock(3, Long.MAX_VALUE - 1))),
    ARRAY_ABOUT_TO_WRAP_AN_INT(false, () -> exclusive(new ArrayLock(2, Integer.MAX_VALUE - 1))),
    ARRAY_ABOUT_TO_REACH_ZERO(false, () -> exclusive(new ArrayLock(2, -2))),
    MUTEX(true, () -> exclusive(new Mutex())),
    WRITE(true, () -> againstWriter(UpgradableLock::writeLock)),
    UPGRADABLE(true, () -> againstWriter(UpgradableLock::upgradableLock)),
    READ(true, () -> againstWriter(UpgradableLock::readLock));

    final boolean reentrant;

    @SuppressWarnings("ImmutableEnumChecker") // The factories have no state.
    final Supplier<Pair> factory;

    Kind(boolean reentrant, Supplier<Pair> factory) {
      this.reentrant = reentrant;
      this.factory = factory;
    }

    private static Pair exclusive(AbstractLock lock) {
      return new Pair(lock, lock);
    }

    private static Pair againstWriter(Function<UpgradableLock, Lock> mode) {
      UpgradableLock modes = new UpgradableLock();
      return new Pair((AbstractLock) mode.apply(modes), (AbstractLock) modes.writeLock());
    }
  }

  @Parameter Kind kind;
  private AbstractLock lock;
  private AbstractLock rival;
  private int plainCount;

  @BeforeEach
  void create() {
    Pair pair = kind.factory.get();
    lock = pair.lock();
    rival = pair.rival();
  }

  @Test
  void everyFormTakesAFreeLock() throws InterruptedException {
    lock.lock();
    assertHeldThenRelease(lock::unlock);
    lock.lockInterruptibly();
    assertHeldThenRelease(lock::unlock);
    assertThat(lock.tryLock()).isTrue();
    assertHeldThenRelease(lock::unlock);
    assertThat(lock.tryLock(Long.MIN_VALUE, DAYS)).isTrue();
    assertHeldThenRelease(lock::unlock);
    assertHeldThenRelease(lock.acquire()::close);
    assertHeldThenRelease(lock.acquire(Waits.ONCE)::close);
    assertHeldThenRelease(lock.tryAcquire().orElseThrow()::close);
  }

  @Test
  void triesFailOnAHeldLockAndNotBeforeTheirTime() throws InterruptedException {
    try (Holder holder = Holder.of(rival::acquire)) {
      assertThat(lock.tryLock()).isFalse();
      assertThat(lock.tryAcquire()).isEmpty();
      assertThat(lock.tryLock(Long.MIN_VALUE, DAYS)).isFalse();
      long start = System.nanoTime();
      assertThat(lock.tryLock(3, MILLISECONDS)).isFalse();
      assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(MILLISECONDS.toNanos(3));
    }
    assertFree();
  }

  @Test
  void aWaitCanBeBoundedInterruptedOrCancelledAndATimeoutNamesTheHolder() {
    try (Holder holder = Holder.of(rival::acquire)) {
      Waits.assertEveryWayOut(lock::acquire, Holder.NAME);
    }
    assertFree();
  }

  @Test
  void aHugeTimeoutDoesNotOverflow() {
    Holder holder = Holder.of(rival::acquire);
    Holder patient =
        Holder.queuedFor(() -> lock.acquire(Wait.atMost(Duration.ofSeconds(Long.MAX_VALUE))));
    holder.close();
    patient.holding().close();
  }

  @Test
  void aCancelledTokenKeepsAFreeLockFromBeingTaken() {
    assertThatThrownBy(() -> lock.acquire(Waits.cancelled()))
        .isInstanceOf(CancellationException.class);
    assertFree();
  }

  @Test
  void theJdksInterruptibleFormsThrowAndClearTheFlag() {
    Callable<Object> untimed =
        () -> {
          lock.lockInterruptibly();
          return true;
        };
    for (Callable<Object> form : List.of(untimed, () -> lock.tryLock(1, DAYS))) {
      Runnable expectation =
          () -> {
            assertThatThrownBy(form::call).isInstanceOf(InterruptedException.class);
            assertThat(Thread.interrupted()).isFalse();
          };
      Thread.currentThread().interrupt();
      expectation.run();
      try (Holder holder = Holder.of(rival::acquire)) {
        Call<?> waiter = Call.run(expectation).blocked();
        waiter.thread.interrupt();
        waiter.value();
      }
    }
    assertFree();
  }

  @Test
  void lockOutlastsAnInterruptAndKeepsTheFlag() {
    Holder holder = Holder.of(rival::acquire);
    Call<Boolean> waiter =
        Call.start(
            () -> {
              Thread.currentThread().interrupt();
              lock.lock();
              lock.unlock();
              return Thread.interrupted();
            });
    waiter.blocked();
    holder.close();
    assertThat(waiter.value()).isTrue();
  }

  @Test
  void unlockingWhatIsNotHeldThrowsAndChangesNothing() {
    assertThatThrownBy(lock::unlock).isInstanceOf(IllegalMonitorStateException.class);
    Guard guard = lock.acquire();
    assertThat(Call.run(lock::unlock).failure()).isInstanceOf(IllegalMonitorStateException.class);
    assertThat(Call.run(guard::close).failure()).isInstanceOf(IllegalMonitorStateException.class);
    assertHeldThenRelease(guard::close);
  }

  @Test
  void closingTwiceDoesNotReleaseALaterHold() {
    Guard first = lock.acquire();
    first.close();
    Guard second = lock.acquire();
    first.close();
    assertHeldThenRelease(second::close);
  }

  @Test
  void reentryCountsOrThrowsButNeverHangs() {
    Guard outer = lock.acquire();
    if (kind.reentrant) {
      Guard inner = lock.acquire();
      assertThat(Call.run(lock::unlock).failure()).isInstanceOf(IllegalMonitorStateException.class);
      inner.close();
    } else {
      assertThat(lock.tryLock()).isFalse();
      assertThatThrownBy(lock::lock).hasMessageContaining("not reentrant");
      assertThatThrownBy(lock::lockInterruptibly).isInstanceOf(IllegalStateException.class);
      assertThatThrownBy(() -> lock.tryLock(1, DAYS)).isInstanceOf(IllegalStateException.class);
      assertThatThrownBy(lock::acquire).isInstanceOf(IllegalStateException.class);
    }
    assertHeldThenRelease(outer::close);
  }

  @Test
  void parkedWaitersAreAllServedInOrder() {
    Holder holder = Holder.of(rival::acquire);
    List<Holder> waiters = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      waiters.add(Holder.queuedFor(lock::acquire));
    }
    holder.close();
    waiters.forEach(waiter -> waiter.holding().close());
    assertFree();
  }

  @Test
  void aWaiterThatGivesUpDoesNotStrandTheOneBehindIt() {
    Holder holder = Holder.of(rival::acquire);
    CancellationToken token = new CancellationToken();
    // The token's first action releases the lock, so the leaver is often woken as it leaves.
    token.onCancel(holder::close);
    Call<?> leaver = Call.run(() -> visitUnlessCancelled(token)).blocked();
    Holder behind = Holder.queuedFor(lock::acquire);
    token.cancel();
    behind.holding().close();
    leaver.value();
    assertFree();
  }

  @Test
  void moreTimeoutsThanSlotsLeaveTheLockWorking() throws InterruptedException {
    Holder holder = Holder.of(rival::acquire);
    for (int i = 0; i < 40; i++) {
      assertThat(lock.tryLock(50, MICROSECONDS)).isFalse();
    }
    Holder next = Holder.queuedFor(lock::acquire);
    holder.close();
    next.holding().close();
    assertFree();
  }

  @Test
  void aThreadThatKeepsRetakingTheLockStarvesNoWaiter() {
    // Several times, since a waiter can also get the lock by luck.
    for (int round = 0; round < 10; round++) {
      overtakeAWaiterUntilItIsServed();
    }
  }

  private void overtakeAWaiterUntilItIsServed() {
    rival.lock();
    Holder waiter = Holder.queuedFor(lock::acquire);
    int overtakes = 0;
    while (true) {
      long parks = parksOf(waiter);
      long start = System.nanoTime();
      Call.until(() -> System.nanoTime() - start > MILLISECONDS.toNanos(2));
      rival.unlock();
      if (!rival.tryLock()) {
        break;
      }
      assertThat(++overtakes).isLessThan(3);
      Call.until(() -> parksOf(waiter) > parks);
    }
    waiter.holding().close();
  }

  @Test
  void moreThreadsThanCoresOrSlotsKeepMovingAndLoseNothing() {
    AtomicInteger visits = new AtomicInteger();
    Waits.crowd(
        8,
        seed -> {
          SplittableRandom random = new SplittableRandom(seed);
          for (int round = 0; round < 150; round++) {
            boolean writes = kind != Kind.READ || random.nextBoolean();
            AbstractLock chosen = kind == Kind.READ && writes ? rival : lock;
            Wait wait =
                random.nextBoolean()
                    ? Wait.forever()
                    : Wait.atMost(Duration.ofNanos(random.nextInt(50_000)));
            try (Guard guard = chosen.acquire(wait)) {
              int seen = plainCount;
              if (round % 32 == 0) {
                Waits.stall();
              }
              assertThat(plainCount).isEqualTo(seen);
              if (writes) {
                plainCount = seen + 1;
                visits.incrementAndGet();
              }
            } catch (WaitTimeoutException timedOut) {
              assertThat(wait.isBounded()).isTrue();
            }
          }
        });
    assertThat(plainCount).isPositive().isEqualTo(visits.get());
    assertFree();
  }

  private void visitUnlessCancelled(CancellationToken token) {
    try {
      lock.acquire(Waits.until(token)).close();
    } catch (CancellationException expected) {
      assertThat(token.isCancelled()).isTrue();
    }
  }

  private static long parksOf(Holder waiter) {
    return ManagementFactory.getThreadMXBean()
        .getThreadInfo(waiter.call.thread.getId())
        .getWaitedCount();
  }

  private void assertHeldThenRelease(Runnable release) {
    assertThat(Call.start(rival::tryLock).value()).as("another thread got in").isFalse();
    release.run();
    assertFree();
  }

  private void assertFree() {
    assertThat(rival.toString()).endsWith("held by no thread");
    rival.tryAcquire().orElseThrow().close();
  }
}
