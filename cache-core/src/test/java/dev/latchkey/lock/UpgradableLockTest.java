package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CancellationException;
import java.util.concurrent.locks.Lock;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class UpgradableLockTest {
  private final UpgradableLock lock = new UpgradableLock();
  private final List<Lock> modes =
      List.of(lock.readLock(), lock.upgradableLock(), lock.writeLock());

  @Test
  void anUpgradeWaitsForReadersAndLetsNoWriterInBetween() {
    Holder reader = Holder.of(lock::acquireRead);
    Holder writer;
    try (Guard upgradable = lock.acquireUpgradable()) {
      writer = Holder.queuedFor(lock::acquireWrite);
      assertThat(lock.tryAcquireWrite()).isEmpty();
      assertThatThrownBy(() -> lock.acquireWrite(Waits.BRIEFLY))
          .isInstanceOf(WaitTimeoutException.class);
      assertThat(openToOthers()).containsExactly(true, false, false);

      Call<?> release =
          Call.run(
              () -> {
                Call.until(() -> !isOpen(lock.readLock()));
                reader.close();
              });
      lock.acquireWrite().close();
      release.value();
      assertThat(writer.holds()).isFalse();
    }
    writer.holding().close();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void upgradingAPlainReadThrowsAndKeepsTheRead(boolean first) {
    Holder other = Holder.of(first ? () -> () -> {} : lock::acquireRead);
    try (Guard read = lock.acquireRead()) {
      other.close();
      assertThatThrownBy(lock::acquireWrite)
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("acquireUpgradable");
      assertThatThrownBy(lock::acquireUpgradable).isInstanceOf(IllegalStateException.class);
      assertThatThrownBy(lock.writeLock()::lock).isInstanceOf(IllegalStateException.class);
      assertThat(lock.tryAcquireUpgradable()).isEmpty();
      assertThat(openToOthers()).containsExactly(true, true, false);
    }
  }

  @Test
  void aDowngradeAdmitsWaitingReadersButNoWriter() {
    Guard write = lock.acquireWrite();
    Holder reader = Holder.queuedFor(lock::acquireRead);
    Holder writer = Holder.queuedFor(lock::acquireWrite);
    try (Guard read = lock.acquireRead()) {
      write.close();
      reader.holding().close();
      assertThat(writer.holds()).isFalse();
    }
    writer.holding().close();
  }

  @Test
  void aWaitingWriterStopsNewReadersButNotReentry() {
    Guard read = lock.acquireRead();
    Holder writer = Holder.queuedFor(lock::acquireWrite);
    Holder late = Holder.queuedFor(lock::acquireRead);
    lock.tryAcquireRead().orElseThrow().close();
    read.close();
    writer.holding();
    assertThat(late.holds()).isFalse();
    writer.close();
    late.holding().close();
  }

  @Test
  void aWriterThatGivesUpReleasesTheReadersBehindIt() {
    CancellationToken token = new CancellationToken();
    try (Holder reader = Holder.of(lock::acquireRead)) {
      Call<?> writer = Call.run(() -> lock.acquireWrite(Waits.until(token))).blocked();
      Holder late = Holder.queuedFor(lock::acquireRead);
      token.cancel();
      assertThat(writer.failure()).isInstanceOf(CancellationException.class);
      late.holding().close();
    }
  }

  @Test
  void aWritersTimeoutNamesTheFirstReaderAndCountsTheRest() {
    try (Holder first = Holder.of(lock::acquireRead);
        Guard second = lock.acquireRead()) {
      Waits.assertEveryWayOut(lock::acquireWrite, Holder.NAME, "1 reader");
    }
    assertThat(openToOthers()).containsOnly(true);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3})
  void holdsTakenAndReleasedInAnyOrderExcludeWhatTheyShould(int seed) {
    SplittableRandom random = new SplittableRandom(seed);
    int[] holds = new int[3];
    for (int step = 0; step < 120; step++) {
      int mode = random.nextInt(3);
      if (random.nextInt(5) < 2) {
        boolean allowed = mode == 0 || holds[0] == 0 || holds[1] + holds[2] > 0;
        assertThat(modes.get(mode).tryLock()).isEqualTo(allowed);
        holds[mode] += allowed ? 1 : 0;
      } else if (holds[mode] > 0) {
        modes.get(mode).unlock();
        holds[mode]--;
      } else {
        assertThatThrownBy(modes.get(mode)::unlock)
            .isInstanceOf(IllegalMonitorStateException.class);
      }
      assertThat(openToOthers())
          .as("step %d", step)
          .containsExactly(
              holds[2] == 0, holds[1] + holds[2] == 0, holds[0] + holds[1] + holds[2] == 0);
    }
  }

  @Test
  void aSecondReaderKeepsItsReadUntilItsLastHoldIsReleased() {
    Holder first = Holder.of(lock::acquireRead);
    try (Guard outer = lock.acquireRead()) {
      lock.acquireRead().close();
      first.close();
      assertThat(openToOthers()).containsExactly(true, true, false);
    }
    assertThat(openToOthers()).containsOnly(true);
  }

  @Test
  void aReadCostsTheSameHoweverManyLocksTheThreadIsReading() {
    List<Lock> reads =
        Stream.generate(() -> new UpgradableLock().readLock()).limit(100_000).toList();
    Call.run(() -> reads.forEach(Lock::lock)).value();
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    long start = threads.getCurrentThreadCpuTime();
    reads.forEach(Lock::lock);
    reads.forEach(Lock::unlock);
    // Processor time, which other work does not stretch. A linear search would make 10^10 steps.
    assertThat(Duration.ofNanos(threads.getCurrentThreadCpuTime() - start))
        .isLessThan(Duration.ofSeconds(3));
  }

  /** Returns whether another thread can read, read upgradably, and write. */
  private List<Boolean> openToOthers() {
    return Call.start(() -> modes.stream().map(UpgradableLockTest::isOpen).toList()).value();
  }

  private static boolean isOpen(Lock mode) {
    boolean open = mode.tryLock();
    if (open) {
      mode.unlock();
    }
    return open;
  }
}
