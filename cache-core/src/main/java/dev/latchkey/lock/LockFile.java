package dev.latchkey.lock;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.latchkey.internal.tasks.Threads;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The open file of a {@link ProcessLock}, used by one thread at a time. Nothing here waits.
 *
 * <p>The file is empty while the lock is free. A holder writes its process id, and empties the file
 * before it unlocks, so whoever gets the lock and finds an id knows that it was abandoned.
 *
 * <p>Two rules of the platform shape the rest.
 *
 * <ul>
 *   <li>An interrupt closes a channel that is reading, writing or waiting for a lock. So the
 *       channel serves only for {@code tryLock}, which ignores interrupts, as the file's own reads
 *       and writes do.
 *   <li>On POSIX, closing any descriptor of a file drops all the process's locks on it, even those
 *       of a copy of this class in another class loader. The JVM keeps one table of its file locks,
 *       so an attempt to lock shows whether that would happen. If so, the file stays open until it
 *       would not. Locking and closing share one monitor, so that the answer cannot go stale.
 * </ul>
 */
final class LockFile {
  /** A literal is one object in the whole JVM, whichever class loader asks. Never change it. */
  private static final Object JVM_WIDE = "dev.latchkey.lock.ProcessLock monitor";

  // The bytes that are locked lie far beyond the contents, since Windows bars reading locked bytes.
  // The holder locks the first exclusively; waiters share the second. The third is only ever
  // shared, so trying it keeps no other process out, yet shows a holder in this JVM.
  private static final long HOLDER_BYTE = 1L << 30;
  private static final long WAITERS_BYTE = HOLDER_BYTE + 1;
  private static final long IN_USE_BYTE = HOLDER_BYTE + 2;

  private static final String RECORD_START = "Latchkey ProcessLock held by process ";
  private static final int RECORD_BYTES = 64;

  /** A holder's record, or the zeros that a power failure can leave of one. */
  private static final Pattern RECORD = Pattern.compile(RECORD_START + "(\\d+) *\n|\0{64}");

  /** How often to try closing again. Until then a file costs only its descriptor. */
  private static final long RETRY_CLOSE_NANOS = 500_000_000;

  // Both guarded by JVM_WIDE. The pending retry also keeps the collector from closing the files.
  private static final List<LockFile> NOT_YET_CLOSED = new ArrayList<>();
  private static boolean retryPending;

  private final RandomAccessFile file;
  private @Nullable Identity identity;
  // The JVM's table of locks holds them only weakly.
  private @Nullable FileLock held;
  private @Nullable FileLock inUse;
  private @Nullable FileLock waiting;

  private LockFile(Path path) throws IOException {
    this.file = new RandomAccessFile(path.toFile(), "rw");
  }

  /** Equal for all the paths that lead to one file. */
  record Identity(Object fileKey, Path path) {
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Identity that && fileKey.equals(that.fileKey);
    }

    @Override
    public int hashCode() {
      return fileKey.hashCode();
    }

    @Override
    public String toString() {
      return path.toString();
    }

    /** Returns whether the path still leads to this file. */
    boolean isCurrent() throws IOException {
      return equals(find(path));
    }
  }

  /** Returns the identity of the file at a path, which is created if there is none. */
  static Identity identify(Path path) throws IOException {
    Identity identity;
    while ((identity = find(path)) == null) {
      new LockFile(path).close();
    }
    return identity;
  }

  private static @Nullable Identity find(Path path) throws IOException {
    try {
      BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
      if (!attributes.isRegularFile()) {
        throw new IOException("it is not a regular file");
      }
      Object fileKey = attributes.fileKey();
      return new Identity(fileKey != null ? fileKey : path.toRealPath(), path);
    } catch (NoSuchFileException absent) {
      return null;
    }
  }

  /** Opens a file, or returns null if its path now leads to another. */
  static @Nullable LockFile open(Identity identity) throws IOException {
    synchronized (JVM_WIDE) {
      for (LockFile unused : NOT_YET_CLOSED) {
        if (identity.equals(unused.identity)) {
          NOT_YET_CLOSED.remove(unused);
          return unused;
        }
      }
    }
    LockFile opened = new LockFile(identity.path());
    try {
      opened.identity = identity.isCurrent() ? identity : null;
    } finally {
      if (opened.identity == null) {
        opened.close();
      }
    }
    return opened.identity == null ? null : opened;
  }

  /** Takes the lock, unless another process or other code in this JVM has it. */
  boolean tryLock() throws IOException {
    synchronized (JVM_WIDE) {
      held = tryLock(HOLDER_BYTE, false);
      if (held != null) {
        inUse = tryLock(IN_USE_BYTE, true);
        stopWaiting();
      }
      return held != null;
    }
  }

  private @Nullable FileLock tryLock(long position, boolean shared) throws IOException {
    synchronized (JVM_WIDE) {
      try {
        return file.getChannel().tryLock(position, 1, shared);
      } catch (OverlappingFileLockException heldInThisJvm) {
        return null;
      }
    }
  }

  /** Lets others see that someone waits. Only a hint: exclusion does not depend on it. */
  void showWaiting() throws IOException {
    if (waiting == null) {
      waiting = tryLock(WAITERS_BYTE, true);
    }
  }

  private void stopWaiting() throws IOException {
    FileLock shown = waiting;
    waiting = null;
    if (shown != null) {
      shown.release();
    }
  }

  /** Returns whether someone else has called {@link #showWaiting}, and still waits. */
  boolean othersAreWaiting() throws IOException {
    try (FileLock alone = tryLock(WAITERS_BYTE, false)) {
      return alone == null;
    }
  }

  /** Records this process as the holder, and returns whether the last one left its record. */
  boolean writeRecord() throws IOException {
    String found = read();
    if (!found.isEmpty() && !RECORD.matcher(found).matches()) {
      throw new IOException("it holds other data, which is left as it is; name a file of its own");
    }
    // Every record has one length, so the file is never empty on the way from one to the next.
    String text = RECORD_START + ProcessHandle.current().pid();
    file.seek(0);
    file.write((text + " ".repeat(RECORD_BYTES - 1 - text.length()) + "\n").getBytes(US_ASCII));
    return !found.isEmpty();
  }

  /** Records that the holder has finished. */
  void eraseRecord() throws IOException {
    file.setLength(0);
  }

  /** Names the holder for a message. */
  String describeHolder() throws IOException {
    Matcher record = RECORD.matcher(read());
    return record.matches() && record.group(1) != null
        ? "process " + record.group(1)
        : "another process";
  }

  /** Reads enough to tell a record from anything longer. */
  private String read() throws IOException {
    byte[] bytes = new byte[RECORD_BYTES + 1];
    file.seek(0);
    return new String(bytes, 0, Math.max(0, file.read(bytes)), US_ASCII);
  }

  /** Gives up the lock, if it is held, and closes the file as soon as that harms no holder. */
  void close() {
    synchronized (JVM_WIDE) {
      if (!tryClose()) {
        NOT_YET_CLOSED.add(this);
        retryLater();
      }
    }
  }

  private boolean tryClose() {
    try {
      stopWaiting();
      if (inUse == null) {
        inUse = file.getChannel().tryLock(IN_USE_BYTE, 1, true);
      }
    } catch (OverlappingFileLockException heldInThisJvm) {
      return false;
    } catch (IOException ignored) {
      // The JVM's table is asked before the system is, so there is no holder here to harm.
    }
    try {
      file.close();
    } catch (IOException ignored) {
      // The descriptor is gone all the same, and its locks with it.
    }
    return true;
  }

  private static void retryLater() {
    if (!retryPending && !NOT_YET_CLOSED.isEmpty()) {
      var unused = Threads.after(RETRY_CLOSE_NANOS, LockFile::retryClosing);
      retryPending = true;
    }
  }

  private static void retryClosing() {
    synchronized (JVM_WIDE) {
      retryPending = false;
      NOT_YET_CLOSED.removeIf(LockFile::tryClose);
      retryLater();
    }
  }
}
