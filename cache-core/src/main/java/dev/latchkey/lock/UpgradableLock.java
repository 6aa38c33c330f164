package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.parking.WaitQueue;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A read-write lock with a third mode, the upgradable read: one thread at a time may have it, it
 * shares the lock with plain readers, and it can go on to write with no other writer in between.
 *
 * <p>To upgrade, acquire the write lock while holding the upgradable one. To downgrade, acquire a
 * weaker mode and then release the write lock. All modes are reentrant. A thread that has only a
 * plain read and would wait for another mode gets {@link IllegalStateException}, since two such
 * threads would deadlock. Neither writers nor readers starve.
 */
public final class UpgradableLock implements ReadWriteLock {
  /*
   * Writers and upgradable readers first take the gate, once for each hold. So only the gate's
   * owner ever sets WRITING, and an upgrade has no rival.
   *
   *   WRITING  readers
   *     0        n      reading, or free
   *     1        n > 0  the gate's owner waits in `drain`; new readers wait in `entry`
   *     1        0      writing (the writer may count as the one reader)
   *
   * A writer that finds readers still in `entry` queues behind them before it sets WRITING, so a
   * stream of writers cannot shut them out. Nobody joins `entry` while WRITING is clear, so that
   * wait is short.
   */
  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", int.class);
  private static final int WRITING = Integer.MIN_VALUE;

  // Counts the read holds that the thread has other than as a first reader. Empty, it refers to
  // none of our classes.
  private static final ThreadLocal<Map<UpgradableLock, Integer>> READS =
      ThreadLocal.withInitial(() -> new IdentityHashMap<>(2));

  private final Mutex gate = new Mutex();
  private final WaitQueue entry = new WaitQueue();
  private final WaitQueue drain = new WaitQueue();
  private final Mode read = new Read();
  private final Mode upgradable = new Upgradable();
  private final Mode write = new Write();

  // WRITING, and the number of threads that have a read hold.
  private volatile int state;

  // The reader that found no other, until it leaves. It needs no thread-local, and messages can
  // name it. Only that thread writes these, between its two changes of the state.
  private @Nullable Thread firstReader;
  private int firstReaderHolds;

  // Guarded by the gate, whose other holds are upgradable ones.
  private int writeHolds;

  /** Creates a free lock. */
  public UpgradableLock() {}

  /** Takes a read hold, waiting until interrupted. */
  public Guard acquireRead() {
    return read.acquire();
  }

  /** Takes a read hold, or throws as {@link Wait} describes. */
  public Guard acquireRead(Wait wait) {
    return read.acquire(wait);
  }

  /** Takes a read hold if that needs no waiting. */
  public Optional<Guard> tryAcquireRead() {
    return read.tryAcquire();
  }

  /** Takes an upgradable read hold, waiting until interrupted. */
  public Guard acquireUpgradable() {
    return upgradable.acquire();
  }

  /** Takes an upgradable read hold, or throws as {@link Wait} describes. */
  public Guard acquireUpgradable(Wait wait) {
    return upgradable.acquire(wait);
  }

  /** Takes an upgradable read hold if that needs no waiting. */
  public Optional<Guard> tryAcquireUpgradable() {
    return upgradable.tryAcquire();
  }

  /** Takes a write hold, waiting until interrupted. */
  public Guard acquireWrite() {
    return write.acquire();
  }

  /** Takes a write hold, or throws as {@link Wait} describes. A failed upgrade keeps its read. */
  public Guard acquireWrite(Wait wait) {
    return write.acquire(wait);
  }

  /** Takes a write hold if that needs no waiting. */
  public Optional<Guard> tryAcquireWrite() {
    return write.tryAcquire();
  }

  /** Returns the read mode as a lock. It has no conditions. */
  @Override
  public Lock readLock() {
    return read;
  }

  /** Returns the upgradable mode as a lock. It has no conditions. */
  public Lock upgradableLock() {
    return upgradable;
  }

  /** Returns the write mode as a lock. It has no conditions. */
  @Override
  public Lock writeLock() {
    return write;
  }

  /** Names the writer or upgradable reader and the first plain reader, and counts the others. */
  @Override
  public String toString() {
    return read.toString();
  }

  private boolean holdsOnlyPlainRead() {
    return state != 0 && !gate.isHeldByCurrentThread() && isReading();
  }

  /** Returns whether the current thread has a plain read hold, whatever else it has. */
  boolean isReading() {
    return firstReader == Thread.currentThread()
        || ((state & ~WRITING) != 0 && READS.get().containsKey(this));
  }

  /** Returns how many write holds the current thread has. */
  int ownWriteHolds() {
    return gate.isHeldByCurrentThread() ? writeHolds : 0;
  }

  private abstract class Mode extends AbstractLock {
    @Override
    String describeHolder() {
      Thread owner = gate.owner();
      Thread reader = firstReader;
      int unnamed = (state & ~WRITING) - (reader == null ? 0 : 1);
      StringJoiner holders = new StringJoiner(" and ").setEmptyValue(ThreadIds.describe(null));
      if (owner != null) {
        holders.add(ThreadIds.describe(owner));
      }
      if (reader != null) {
        holders.add("reading " + ThreadIds.describe(reader));
      }
      if (unnamed > 0) {
        holders.add(unnamed == 1 ? "1 reader" : unnamed + " readers");
      }
      return holders.toString();
    }

    @Override
    String name() {
      return "UpgradableLock";
    }

    final IllegalMonitorStateException notHeld(String mode) {
      return new IllegalMonitorStateException(
          "The current thread has no " + mode + " hold on this " + this);
    }

    final @Nullable GiveUp awaitGate(Limit limit) {
      if (holdsOnlyPlainRead()) {
        throw new IllegalStateException(
            "A plain read cannot be upgraded, because two threads doing so would deadlock;"
                + " release it first, or start with acquireUpgradable()");
      }
      return gate.tryLock() ? null : gate.contend(limit);
    }
  }

  private final class Read extends Mode {
    @Override
    public boolean tryLock() {
      if (firstReader == Thread.currentThread()) {
        firstReaderHolds = Math.incrementExact(firstReaderHolds);
        return true;
      }
      if (state == 0 && STATE.compareAndSet(UpgradableLock.this, 0, 1)) {
        firstReader = Thread.currentThread();
        firstReaderHolds = 1;
        return true;
      }
      Map<UpgradableLock, Integer> reads = READS.get();
      Integer holds = reads.get(UpgradableLock.this);
      if (holds == null && !countIn()) {
        return false;
      }
      reads.put(UpgradableLock.this, holds == null ? 1 : Math.incrementExact(holds));
      return true;
    }

    private boolean countIn() {
      for (int seen = state; seen >= 0 || gate.isHeldByCurrentThread(); seen = state) {
        if (STATE.compareAndSet(UpgradableLock.this, seen, seen + 1)) {
          return true;
        }
      }
      return false;
    }

    @Override
    @Nullable GiveUp contend(Limit limit) {
      GiveUp reason = limit.check();
      if (reason != null || (Spin.until(() -> state >= 0) && tryLock())) {
        return reason;
      }
      return entry.awaitTurn(this::tryLock, limit, UpgradableLock.this);
    }

    @Override
    public void unlock() {
      if (firstReader == Thread.currentThread()) {
        if (--firstReaderHolds == 0) {
          firstReader = null;
          countOut();
        }
        return;
      }
      Map<UpgradableLock, Integer> reads = READS.get();
      Integer holds = reads.remove(UpgradableLock.this);
      if (holds == null) {
        throw notHeld("read");
      }
      if (holds == 1) {
        countOut();
      } else {
        reads.put(UpgradableLock.this, holds - 1);
      }
    }

    private void countOut() {
      int now = (int) STATE.getAndAdd(UpgradableLock.this, -1) - 1;
      // The one reader left may be the waiting writer itself.
      if (now == WRITING || now == WRITING + 1) {
        drain.dismissAll();
      }
    }
  }

  private final class Upgradable extends Mode {
    @Override
    public boolean tryLock() {
      return !holdsOnlyPlainRead() && gate.tryLock();
    }

    @Override
    @Nullable GiveUp contend(Limit limit) {
      return awaitGate(limit);
    }

    @Override
    public void unlock() {
      if (gate.holdCount() == ownWriteHolds()) {
        throw notHeld("upgradable");
      }
      gate.unlock();
    }
  }

  private final class Write extends Mode {
    @Override
    public boolean tryLock() {
      // Without the gate, any reader at all means failure, which saves asking whether it is us.
      boolean upgrading = gate.isHeldByCurrentThread();
      if ((!upgrading && state != 0) || !gate.tryLock()) {
        return false;
      }
      int own = upgrading && isReading() ? 1 : 0;
      if (writeHolds > 0
          || (entry.isEmpty() && STATE.compareAndSet(UpgradableLock.this, own, WRITING + own))) {
        writeHolds++;
        return true;
      }
      gate.unlock();
      return false;
    }

    @Override
    @Nullable GiveUp contend(Limit limit) {
      GiveUp reason = awaitGate(limit);
      if (reason != null) {
        return reason;
      }
      try {
        return excludeReaders(limit);
      } finally {
        if (writeHolds == 0) {
          admitReaders();
          gate.unlock();
        }
      }
    }

    private @Nullable GiveUp excludeReaders(Limit limit) {
      // A call that may not wait must not turn readers away either.
      GiveUp reason = state == (isReading() ? 1 : 0) ? null : limit.check();
      if (reason != null) {
        return reason;
      }
      if (entry.isEmpty()) {
        closeEntry();
      } else {
        reason = entry.awaitTurn(this::closeEntry, limit, UpgradableLock.this);
      }
      int alone = WRITING + (isReading() ? 1 : 0);
      BooleanSupplier drained = () -> state == alone;
      if (reason == null && !Spin.until(drained)) {
        reason = drain.await(drained, limit, UpgradableLock.this);
      }
      if (reason == null) {
        writeHolds = 1;
      }
      return reason;
    }

    private boolean closeEntry() {
      STATE.getAndBitwiseOr(UpgradableLock.this, WRITING);
      return true;
    }

    private void admitReaders() {
      STATE.getAndBitwiseAnd(UpgradableLock.this, ~WRITING);
      entry.wakeFirst();
    }

    @Override
    public void unlock() {
      if (ownWriteHolds() == 0) {
        throw notHeld("write");
      }
      if (--writeHolds == 0) {
        admitReaders();
      }
      gate.unlock();
    }
  }
}
