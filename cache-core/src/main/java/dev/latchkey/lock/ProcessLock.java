package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.WaitQueue;
import dev.latchkey.lock.LockFile.Identity;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystems;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A reentrant mutex for all the threads of all the processes on one machine, named by a file. All
 * paths that lead to the same file name the same lock.
 *
 * <p>If a process ends while it holds the lock, the operating system frees it, and the next
 * holder's guard {@linkplain Guard#wasAbandoned says so}. A guard belongs to the thread that
 * acquired it. An interrupt can end a wait, but never a hold.
 *
 * <p>The file must be on a local file system, and serve no other purpose. Do not delete or replace
 * it while the lock is in use. Do not open it by other means in a process that uses the lock: on
 * Linux and macOS, closing it then silently drops the lock.
 */
public final class ProcessLock {
  /*
   * Threads first take the file's key in THREADS, and only the winner goes on to the file. It polls,
   * because a blocking file lock has no timeout, and an interrupt would close the file under it.
   *
   * A process that releases and at once acquires again would nearly always beat those that poll. So
   * a newcomer that finds others waiting lets them have one attempt first. That delay is bounded,
   * so a waiter that is frozen cannot keep a free lock from the rest.
   */
  private static final KeyedLock<Identity> THREADS = new KeyedLock<>();

  // An entry is used only by the thread that holds its key in THREADS.
  private static final Map<Identity, Holding> HELD = new ConcurrentHashMap<>();

  private static final long FIRST_PAUSE_NANOS = 500_000;

  /** Bounds how long a free lock goes unnoticed, at a hundred or so system calls a second. */
  private static final long LONGEST_PAUSE_NANOS = 8_000_000;

  private final Path path;

  private ProcessLock(Path path) {
    this.path = path;
  }

  /**
   * Returns the lock that a file names. The first {@code acquire} creates the file, but not its
   * directory.
   *
   * @throws IllegalArgumentException if the path is not of the default file system, or cannot be
   *     written in the JVM's charset for file names
   */
  public static ProcessLock at(Path path) {
    if (!requireNonNull(path, "path").getFileSystem().equals(FileSystems.getDefault())) {
      throw new IllegalArgumentException(
          "A ProcessLock needs a file of the operating system, which " + path.toUri() + " is not");
    }
    Path absolute = path.toAbsolutePath();
    if (!survivesAsText(absolute)) {
      throw new IllegalArgumentException(
          "The JVM's charset for file names cannot express "
              + path.toUri()
              + "; rename the file, or set a locale that can");
    }
    return new ProcessLock(absolute);
  }

  /** The file is opened by its name as text, which must not lead to another file. */
  private static boolean survivesAsText(Path path) {
    try {
      return path.toFile().toPath().equals(path);
    } catch (InvalidPathException unmappable) {
      return false;
    }
  }

  /** Takes the lock, waiting until interrupted. See {@link #acquire(Wait)}. */
  public Guard acquire() {
    return acquire(Wait.forever());
  }

  /**
   * Takes the lock, or throws as {@link Wait} describes.
   *
   * @throws UncheckedIOException if the file cannot be created, locked or written, or holds data
   *     that a {@code ProcessLock} did not put there
   */
  public Guard acquire(Wait wait) {
    Limit limit = Wait.start(wait);
    throwIfCancelled(limit);
    try {
      Guard guard;
      do {
        guard = acquire(LockFile.identify(path), wait, limit);
      } while (guard == null);
      return guard;
    } catch (IOException e) {
      // The message of this exception is only the path.
      String why = e instanceof AccessDeniedException ? "permission denied" : e.getMessage();
      throw new UncheckedIOException("Cannot lock " + path + ": " + why, e);
    }
  }

  /** Returns null, holding nothing new, if the file was deleted or replaced meanwhile. */
  private @Nullable Guard acquire(Identity identity, Wait wait, Limit limit) throws IOException {
    Guard turn = THREADS.acquire(identity, wait.remainingOf(limit));
    LockFile file = null;
    Guard guard = null;
    try {
      Holding outer = HELD.get(identity);
      if (outer != null) {
        guard = new Hold(outer, turn, false);
        return guard;
      }
      file = LockFile.open(identity);
      if (file != null) {
        lock(file, wait, limit);
        if (identity.isCurrent()) {
          Holding holding = new Holding(identity, file);
          guard = new Hold(holding, turn, file.writeRecord());
          HELD.put(identity, holding);
        }
      }
      return guard;
    } finally {
      if (guard == null) {
        try (turn) {
          if (file != null) {
            file.close();
          }
        }
      }
    }
  }

  /** Takes the lock if that needs no waiting. Fails on a bad file as {@link #acquire} does. */
  public Optional<Guard> tryAcquire() {
    try {
      return Optional.of(acquire(Wait.atMost(Duration.ZERO)));
    } catch (WaitTimeoutException | WaitInterruptedException taken) {
      return Optional.empty();
    }
  }

  private void lock(LockFile file, Wait wait, Limit limit) throws IOException {
    if (file.othersAreWaiting()) {
      pause(LONGEST_PAUSE_NANOS + FIRST_PAUSE_NANOS, wait, limit);
    }
    long nanos = FIRST_PAUSE_NANOS;
    while (!file.tryLock()) {
      GiveUp reason = limit.check();
      if (reason != null) {
        throw Wait.failure(reason, this + " held by " + file.describeHolder());
      }
      file.showWaiting();
      pause(nanos, wait, limit);
      nanos = Math.min(2 * nanos, LONGEST_PAUSE_NANOS);
    }
    throwIfCancelled(limit);
  }

  /** Sleeps, but no longer than the wait allows. */
  private void pause(long nanos, Wait wait, Limit limit) {
    Limit end = Wait.start(wait.withTimeout(Math.min(nanos, limit.nanosLeft())));
    new WaitQueue().await(() -> false, end, this);
  }

  private void throwIfCancelled(Limit limit) {
    if (limit.isCancelled()) {
      throw Wait.failure(GiveUp.CANCELLED, toString());
    }
  }

  @Override
  public String toString() {
    return "ProcessLock at " + path;
  }

  /** A locked file, and the number of its holder's open guards. */
  private static final class Holding {
    final Identity identity;
    final LockFile file;
    int guards;

    Holding(Identity identity, LockFile file) {
      this.identity = identity;
      this.file = file;
    }

    void release() {
      HELD.remove(identity);
      try {
        file.eraseRecord();
      } catch (IOException e) {
        throw new UncheckedIOException(
            "Released " + identity + ", but its next holder will be told that it was abandoned", e);
      } finally {
        file.close();
      }
    }
  }

  private static final class Hold extends ThreadGuard {
    private final Holding holding;
    private final Guard turn;
    private final boolean abandoned;

    Hold(Holding holding, Guard turn, boolean abandoned) {
      this.holding = holding;
      this.turn = turn;
      this.abandoned = abandoned;
      holding.guards++;
    }

    @Override
    public boolean wasAbandoned() {
      return abandoned;
    }

    @Override
    protected void release() {
      try (turn) {
        if (--holding.guards == 0) {
          holding.release();
        }
      }
    }
  }
}
