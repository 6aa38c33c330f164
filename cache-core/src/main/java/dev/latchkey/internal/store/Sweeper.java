package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.RemovalCause;
import dev.latchkey.Scheduler;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.References;
import dev.latchkey.internal.expiry.Alarm;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Removes entries that have expired or been collected. Reads and writes each do a bounded share, if
 * they are the first to see that something is due. Its methods return what is left to do under no
 * lock.
 */
final class Sweeper<K, V> {
  /** Regions, or collected entries, in one sweep: some tens of microseconds. */
  private static final int BUDGET = 32;

  /**
   * The pause between sweeps. It keeps hits from sharing a written cache line, and lets an entry in
   * demand be loaded again in place, which costs far less than removing and inserting it.
   */
  private static final long PACE = MILLISECONDS.toNanos(64);

  /** The same on a user's own clock. */
  private static final long EXACT_PACE = MILLISECONDS.toNanos(1);

  /** How many such pauses a segment may fall behind before its own writers join in. */
  private static final int MAX_LAG = 16;

  private static final VarHandle SWEEP_AT =
      Handles.find(MethodHandles.lookup(), "sweepAt", long.class);

  private final Supplier<Contents<K, V>> contents;
  private final @Nullable References references;
  private final @Nullable Alarm alarm;
  private final long pace;

  /** Guards changes of the two moments. */
  private final TtasLock lock = new TtasLock();

  /**
   * No segment is due before this, unless a writer is about to lower it. A writer sets its
   * segment's moment and then reads this; a sweeper resets this and then reads every segment's. So
   * one of the two sees the other.
   */
  private volatile long nextDue = NEVER;

  /** When a passing read or write should sweep. */
  private volatile long sweepAt;

  Sweeper(
      Supplier<Contents<K, V>> contents,
      boolean exact,
      @Nullable References references,
      @Nullable Scheduler scheduler,
      Runnable cleanUp) {
    this.contents = contents;
    this.pace = exact ? EXACT_PACE : PACE;
    this.references = references;
    this.alarm =
        scheduler == null ? null : new Alarm(scheduler, cleanUp, () -> earliest() != NEVER);
  }

  boolean isWanted(long now) {
    return now - sweepAt >= 0;
  }

  boolean isBehind(long due, long now) {
    return DeadlineIndex.isDue(due, now - MAX_LAG * pace);
  }

  boolean isAnyDue(long now) {
    return DeadlineIndex.isDue(nextDue, now);
  }

  /** Returns whether this thread is the one to {@link #sweep} now. */
  boolean volunteer(long now) {
    long seen = sweepAt;
    return now - seen >= 0 && SWEEP_AT.compareAndSet(this, seen, now + pace);
  }

  /** Does one share. Unless it {@code waits}, it skips the segments that are locked. */
  @Nullable Deferred sweep(long now, boolean waits) {
    Contents<K, V> present = contents.get();
    Segment<K, V>[] all = present.segments();
    Deferred deferred = null;
    int budget = BUDGET;
    try {
      for (int index = 0; index < all.length && budget > 0; index++) {
        if (!DeadlineIndex.isDue(all[index].due(), now)) {
          continue;
        }
        Segment<K, V> segment = waits ? present.lock(index) : present.tryLock(index);
        if (segment != null) {
          try {
            budget -= present.isRetired() ? budget : segment.expirations.expire(now, budget);
          } finally {
            deferred = Deferred.join(deferred, segment.takeDeferredAndUnlock());
          }
        }
      }
    } catch (Throwable t) {
      Deferred.runAll(deferred);
      throw t;
    }
    long due = findNextDue(now);
    return alarm == null || DeadlineIndex.isDue(due, now)
        ? deferred
        : Deferred.join(deferred, setAlarm(alarm, due, now));
  }

  private long findNextDue(long now) {
    lock.lock();
    try {
      nextDue = NEVER;
      long due = earliest();
      nextDue = due;
      long wait = due == NEVER ? DeadlineIndex.HORIZON : due - now;
      long overdue = pace == EXACT_PACE ? 0 : Math.max(0, wait + pace);
      sweepAt = now + (wait <= 0 ? overdue : Math.max(wait, pace));
      return due;
    } finally {
      lock.unlock();
    }
  }

  private long earliest() {
    long due = NEVER;
    for (Segment<K, V> segment : contents.get().segments()) {
      due = DeadlineIndex.earlier(due, segment.due());
    }
    return due;
  }

  /** Notes that a segment's earliest moment has changed. */
  @Nullable Deferred noteDue(long due, long now) {
    if (DeadlineIndex.earlier(nextDue, due) != nextDue) {
      lock.lock();
      try {
        if (nextDue == NEVER || due - sweepAt < 0) {
          sweepAt = due;
        }
        nextDue = DeadlineIndex.earlier(nextDue, due);
      } finally {
        lock.unlock();
      }
    }
    return alarm == null ? null : setAlarm(alarm, due, now);
  }

  private static Deferred setAlarm(Alarm alarm, long due, long now) {
    return Deferred.of(
        due == NEVER ? () -> alarm.cancelSoonIfIdle(now) : () -> alarm.setFor(due, now));
  }

  /** Removes all that has expired by now, and runs the user code that follows from it. */
  void sweepAll(long now) {
    Contents<K, V> present = contents.get();
    for (int index = 0; index < present.segments().length; index++) {
      Segment<K, V> segment = present.lock(index);
      try {
        segment.expirations.catchUp(now);
      } finally {
        segment.unlock();
      }
    }
    do {
      Deferred.runAll(sweep(now, true));
    } while (isAnyDue(now));
    if (alarm != null) {
      alarm.cancelIfIdle(now);
    }
    if (references != null) {
      for (References.Hashed cleared; (cleared = references.poll()) != null; ) {
        Deferred.runAll(purge(cleared, now));
      }
    }
  }

  /** Removes a share of the entries whose key or value has been collected, from this one on. */
  @Nullable Deferred purge(References.Hashed first, long now) {
    Deferred deferred = null;
    int count = 0;
    try {
      for (References.Hashed cleared = first;
          cleared != null;
          cleared = ++count < BUDGET ? requireNonNull(references).poll() : null) {
        Contents<K, V> present = contents.get();
        Segment<K, V> segment = present.lock(cleared.hash());
        try {
          if (!present.isRetired()) {
            purge(segment, cleared, now);
          }
        } finally {
          deferred = Deferred.join(deferred, segment.takeDeferredAndUnlock());
        }
      }
    } catch (Throwable t) {
      Deferred.runAll(deferred);
      throw t;
    }
    return deferred;
  }

  private void purge(Segment<K, V> segment, References.Hashed cleared, long now) {
    List<Node<K, V>> bucket = new ArrayList<>();
    segment.contents.collect(cleared.hash(), segment.contents.length(), bucket);
    for (Node<K, V> node : bucket) {
      // An overwrite needs the key and the old value, so it cannot come between.
      if (node.storedKey() == cleared || node.storedValue() == cleared) {
        segment.remove(node, RemovalCause.EXPIRED, now);
      }
    }
  }
}
