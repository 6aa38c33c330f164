package dev.latchkey.lock;

import static java.lang.Thread.State.TIMED_WAITING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.latchkey.testing.Call;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ProcessLockTest {
  private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

  @TempDir Path folder;
  private Path path;
  private ProcessLock lock;

  @BeforeEach
  void nameTheLock() {
    path = folder.resolve("job.lock");
    lock = ProcessLock.at(path);
  }

  @Test
  void anotherProcessKeepsUsOutUntilItReleases() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      assertThat(other.ask("acquire")).isEqualTo("acquired");
      assertThat(lock.tryAcquire()).isEmpty();
      Waits.assertEveryWayOut(
          TIMED_WAITING, lock::acquire, "job.lock", "process " + other.process.pid());
      Call<Boolean> waiter = Call.start(this::wasAbandoned).blocked();
      other.tell("release");
      assertThat(waiter.value()).isFalse();
    }
  }

  @Test
  void onlyTheNextHolderAfterAKilledOneIsToldSo() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("acquire");
      Call<Boolean> waiter = Call.start(this::wasAbandoned).blocked();
      other.kill();
      assertThat(waiter.value()).isTrue();
      assertThat(wasAbandoned()).isFalse();
    }
  }

  @Test
  void aHolderThatDiesWhileRepairingPassesTheNewsOn() throws IOException {
    for (String expected : List.of("acquired", "abandoned")) {
      try (OtherProcess other = new OtherProcess(path)) {
        assertThat(other.ask("acquire")).isEqualTo(expected);
      }
    }
    assertThatThrownBy(() -> lock.acquire(Waits.cancelled()))
        .isInstanceOf(CancellationException.class);
    try (Guard outer = lock.acquire()) {
      assertThat(outer.wasAbandoned()).isTrue();
      assertThat(wasAbandoned()).as("on re-entry").isFalse();
    }
  }

  @Test
  void aProcessKilledWhileItDoesNotHoldTheLockAbandonsNothing() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("acquire");
      other.ask("release");
    }
    assertThat(wasAbandoned()).isFalse();
  }

  @Test
  void everySpellingIsOneLockAndThoseWhoGiveUpDoNotDropIt() throws IOException {
    Path dangling = Files.createSymbolicLink(folder.resolve("symbolic"), path);
    try (OtherProcess other = new OtherProcess(path);
        Holder holder = Holder.of(ProcessLock.at(dangling)::acquire)) {
      for (Path spelling :
          List.of(
              path,
              Path.of("").toAbsolutePath().relativize(path),
              Files.createDirectory(folder.resolve("below")).resolve("../job.lock"),
              Files.createSymbolicLink(folder.resolve("here"), folder).resolve("job.lock"),
              Files.createLink(folder.resolve("hard"), path))) {
        Waits.assertEveryWayOut(ProcessLock.at(spelling)::acquire, Holder.NAME);
        assertThat(other.ask("look")).as("after %s", spelling).isEqualTo("taken");
      }
      ProcessLock.at(folder.resolve("unrelated")).tryAcquire().orElseThrow().close();
    }
  }

  @Test
  void itIsHeldUntilTheLastGuardIsClosedByItsOwnThread() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      Guard first = lock.acquire();
      Guard second = ProcessLock.at(path).acquire();
      first.close();
      first.close();
      assertThat(Call.run(second::close).failure())
          .isInstanceOf(IllegalMonitorStateException.class);
      assertThat(other.ask("look")).isEqualTo("taken");
      second.close();
      assertThat(other.ask("acquire")).isEqualTo("acquired");
    }
  }

  @Test
  void anInterruptedThreadTakesKeepsAndReleasesAFreeLock() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      Thread.currentThread().interrupt();
      try (Guard guard = lock.acquire()) {
        assertThat(Thread.interrupted()).isTrue();
        assertThat(other.ask("look")).isEqualTo("taken");
        Thread.currentThread().interrupt();
      }
      assertThat(Thread.interrupted()).isTrue();
      assertThat(other.ask("acquire")).isEqualTo("acquired");
    }
  }

  @Test
  void aCopyInAnotherClassLoaderWaitsAndDoesNotDropTheLock() throws Exception {
    URL classes = ProcessLock.class.getProtectionDomain().getCodeSource().getLocation();
    try (OtherProcess other = new OtherProcess(path);
        URLClassLoader loader =
            new URLClassLoader(new URL[] {classes}, ClassLoader.getPlatformClassLoader())) {
      Class<?> type = loader.loadClass(ProcessLock.class.getName());
      assertThat(type).isNotSameAs(ProcessLock.class);
      Object copy = type.getMethod("at", Path.class).invoke(null, path);
      try (AutoCloseable guard = (AutoCloseable) type.getMethod("acquire").invoke(copy)) {
        Waits.assertEveryWayOut(
            TIMED_WAITING, lock::acquire, "process " + ProcessHandle.current().pid());
        assertThat(other.ask("look")).isEqualTo("taken");
      }
      try (Guard guard = lock.acquire()) {
        assertThat(guard.wasAbandoned()).isFalse();
        assertThat((Optional<?>) type.getMethod("tryAcquire").invoke(copy)).isEmpty();
        assertThat(other.ask("look")).isEqualTo("taken");
      }
      assertThat(other.ask("acquire")).isEqualTo("acquired");
    }
  }

  @Test
  void givingUpCostsOneDescriptorForAsLongAsOtherCodeInThisJvmHoldsTheFile() throws IOException {
    assumeTrue(Files.isDirectory(DESCRIPTORS));
    lock.acquire().close();
    assertThat(descriptors()).isZero();
    try (FileChannel channel = FileChannel.open(path, StandardOpenOption.WRITE);
        FileLock foreign = channel.lock()) {
      for (int i = 0; i < 50; i++) {
        assertThat(lock.tryAcquire()).isEmpty();
      }
      assertThat(descriptors()).isEqualTo(2);
    }
    Call.until(() -> descriptors() == 0);
  }

  @Test
  void aWaiterLocksTheFileThatThePathLeadsToNow() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("acquire");
      try (Holder waiter = Holder.queuedFor(lock::acquire)) {
        Files.delete(path);
        other.ask("release");
        waiter.holding();
        assertThat(other.ask("look")).isEqualTo("taken");
      }
    }
  }

  @Test
  void aProcessThatAcquiresAgainAtOnceDoesNotStarveUs() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("acquire");
      other.tell("hog");
      try (Holder waiter = Holder.of(() -> lock.acquire(Wait.atMost(Duration.ofMinutes(1))))) {
        assertThat(other.process.isAlive()).isTrue();
      }
    }
  }

  @Test
  void aWaiterShowsItselfToThoseWhoComeLater() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("acquire");
      LockFile newcomer = LockFile.open(LockFile.identify(path));
      assertThat(newcomer.othersAreWaiting()).isFalse();
      try (Holder waiter = Holder.queuedFor(lock::acquire)) {
        assertThat(newcomer.othersAreWaiting()).isTrue();
        other.tell("release");
        waiter.holding();
        assertThat(newcomer.othersAreWaiting()).isFalse();
      }
      newcomer.close();
    }
  }

  @Test
  void thoseWhoOnlyOpenTheFileNeverMakeAFreeLockLookTaken() throws IOException {
    try (OtherProcess other = new OtherProcess(path)) {
      other.ask("look");
      LockFile.Identity identity = LockFile.identify(path);
      Call<Long> taken =
          Call.start(
              () ->
                  Stream.generate(() -> other.ask("look"))
                      .limit(1_000)
                      .filter(answer -> !answer.equals("free"))
                      .count());
      while (!taken.isDone()) {
        LockFile.open(identity).close();
      }
      assertThat(taken.value()).isZero();
    }
  }

  @Test
  void threadsAndProcessesTogetherLoseNoCount() throws IOException {
    Path counter = Files.writeString(folder.resolve("counter"), "0");
    try (OtherProcess one = new OtherProcess(path);
        OtherProcess two = new OtherProcess(path)) {
      List<OtherProcess> others = List.of(one, two);
      others.forEach(other -> other.ask("look"));
      others.forEach(other -> other.tell("count"));
      Waits.crowd(2, seed -> OtherProcess.count(path, 100));
      others.forEach(other -> assertThat(other.answer()).isEqualTo("done"));
    }
    assertThat(counter).hasContent("600");
  }

  @Test
  void aFileWithOtherDataIsRefusedAndKept() throws IOException {
    Files.writeString(path, "orders");
    assertThatThrownBy(lock::acquire)
        .isInstanceOf(UncheckedIOException.class)
        .hasMessageContainingAll("job.lock", "other data");
    assertThat(path).hasContent("orders");
    Files.write(path, new byte[0]);
    assertThat(Call.start(this::wasAbandoned).value()).isFalse();
  }

  @Test
  void aRecordLostInAPowerFailureCountsAsAbandoned() throws IOException {
    Files.write(path, new byte[64]);
    assertThat(wasAbandoned()).isTrue();
  }

  @Test
  void badInputIsNamed() {
    assertThatThrownBy(() -> ProcessLock.at(null)).hasMessage("path");
    assertThatThrownBy(() -> lock.acquire(null)).hasMessage("wait");
    assertThatThrownBy(() -> ProcessLock.at(Path.of(URI.create("jrt:/java.base"))))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(ProcessLock.at(folder)::acquire).hasMessageContaining("not a regular file");
    assertThatThrownBy(ProcessLock.at(folder.resolve("missing/job.lock"))::acquire)
        .isInstanceOf(UncheckedIOException.class)
        .hasMessageContaining("missing");
  }

  @Test
  void aNameThatWouldOpenAnotherFileIsRefused() {
    Path latin1 = Path.of(URI.create(folder.toUri() + "caf%E9.lock"));
    assumeTrue(latin1.toString().contains("\uFFFD"), "needs a charset that lacks this byte");
    assertThatThrownBy(() -> ProcessLock.at(latin1))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll("caf%E9.lock", "charset");
  }

  @Test
  void aFolderThatIsClosedToUsIsNamedAsTheCause() throws IOException {
    assumeTrue(folder.getFileSystem().supportedFileAttributeViews().contains("posix"));
    Files.setPosixFilePermissions(folder, Set.of());
    try {
      assumeTrue(!Files.isExecutable(folder), "root may enter any folder");
      assertThatThrownBy(lock::acquire).hasMessageContainingAll("job.lock", "permission denied");
    } finally {
      Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx------"));
    }
  }

  private boolean wasAbandoned() {
    try (Guard guard = lock.acquire()) {
      return guard.wasAbandoned();
    }
  }

  private long descriptors() {
    try (Stream<Path> open = Files.list(DESCRIPTORS)) {
      return open.filter(this::leadsToTheLockFile).count();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private boolean leadsToTheLockFile(Path descriptor) {
    try {
      return Files.isSameFile(descriptor, path);
    } catch (IOException closedMeanwhile) {
      return false;
    }
  }
}
