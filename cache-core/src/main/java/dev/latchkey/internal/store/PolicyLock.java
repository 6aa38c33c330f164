package dev.latchkey.internal.store;

import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * The lock of the eviction policy, which can stay with one thread while it is saturated.
 *
 * <p>A write leaves a dozen cache lines in its core. Where cores are far apart, moving those costs
 * more than a second writer adds, and both finish later. So one thread is then <em>favoured</em>
 * for some milliseconds, and each of the others pauses after every write. This is the concurrency
 * restriction of Dice's Malthusian locks. Where cores are close it would do harm, so {@link Trials}
 * decide whether it is allowed.
 *
 * <p>A pause comes when the write is complete and holds no internal lock. At any lower rate of
 * writes only a thread that has had to wait for the lock pauses, and only for a look or two. The
 * fields are hints: no race on them can do more than add or omit a pause.
 */
class PolicyLock extends BriefLock {
  /** Writes that come further apart than this gain nothing from restriction on any machine. */
  private static final long SATURATED_NANOS = 1_000;

  /** The time between later looks. A pause ends at the first that finds the rate lower. */
  private static final long LOOK_NANOS = 32_000;

  /** The longest pause. A shorter one lets the other threads take the lines back too often. */
  private static final long PAUSE_NANOS = 256_000;

  /** Turns for which one thread is favoured. */
  static final int PERIOD = 16_384;

  /** If the lock has been taken this often since a write, its thread has paused already. */
  private static final int STALE_TURNS = 64;

  private final Trials trials = new Trials(System::nanoTime);
  private boolean allowed;

  /** The turns that the last hold counted as. The first look must be long enough to see one. */
  private int batch = 1;

  private boolean restricted;
  private int periodEnd;

  /** The low bits of the favoured thread's id, or zero if the next writer is to be that. */
  private int favoured;

  /** Notes that the holder has brought this many new nodes, which count as a turn each. */
  void count(int arrivals) {
    batch = Math.max(1, arrivals);
    addTurns(batch - 1);
    allow(trials.count(arrivals));
  }

  void allow(boolean next) {
    allowed = next;
  }

  /** Returns the pause that this thread owes after a write, if any. Needs no lock. */
  @Nullable Deferred pauseAfterWrite() {
    if (!allowed) {
      return null;
    }
    boolean waited = takeContended();
    if (!restricted) {
      return waited ? new Pause() : null;
    }
    int self = (int) ThreadIds.currentId();
    if (periodEnd - turns() < 0) {
      restricted = false;
    } else if (favoured == 0) {
      favoured = self;
    } else if (favoured != self) {
      return new Pause();
    }
    return null;
  }

  private final class Pause extends Deferred {
    private final int turnsAtWrite = turns();

    @Override
    protected boolean isCallback() {
      return true; // After all the work that others may be waiting for.
    }

    @Override
    protected void run() {
      int first = turns();
      if (first - turnsAtWrite > STALE_TURNS) {
        return;
      }
      long start = System.nanoTime();
      if (!restricted && look(start, (batch + 1) * SATURATED_NANOS) == first) {
        return;
      }
      int before = first;
      for (long nanos = LOOK_NANOS; nanos <= PAUSE_NANOS; nanos += LOOK_NANOS) {
        int seen = look(start, nanos);
        if (seen - before < LOOK_NANOS / SATURATED_NANOS) {
          restricted = false;
          return;
        }
        if (!restricted) {
          favoured = 0;
          periodEnd = seen + PERIOD;
          restricted = true;
        }
        before = seen;
      }
    }
  }

  private int look(long start, long nanos) {
    backOff(start, nanos);
    return turns();
  }

  /** Spins until this long after the start. A test lets other writers come instead. */
  void backOff(long start, long nanos) {
    for (long pauses = 0; pauses < nanos && System.nanoTime() - start < nanos; pauses++) {
      Thread.onSpinWait();
    }
  }
}
