package dev.latchkey.internal.tasks;

import dev.latchkey.Ticker;
import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * A clock that a thread advances, for as long as somebody reads it.
 *
 * <pre>
 * STOPPED  no thread; a reader brings the time up to date, sets READ and starts one
 * READ     read since the thread last looked; once a second the thread sets UNREAD
 * UNREAD   a reader sets READ; if none has within a second, the thread sets STOPPED and ends
 * </pre>
 */
public final class CoarseClock implements Ticker {
  private static final int STOPPED = 0;
  private static final int READ = 1;
  private static final int UNREAD = 2;
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", int.class);
  private static final VarHandle TIME = Handles.find(MethodHandles.lookup(), "time", long.class);

  private final long period;
  private volatile int state = STOPPED;
  private volatile long time = System.nanoTime();

  public CoarseClock(long resolution) {
    period = Math.min(resolution, IDLE_NANOS);
  }

  @Override
  public long read() {
    if (state != READ) {
      markRead();
    }
    return time;
  }

  private void markRead() {
    if (STATE.compareAndSet(this, UNREAD, READ)) {
      return;
    }
    // Before READ is published, so that no reader takes the time at which the clock stopped.
    advance();
    if (STATE.compareAndSet(this, STOPPED, READ)) {
      try {
        Threads.create("clock", this::tick).start();
      } catch (Throwable t) {
        state = STOPPED;
        throw t;
      }
    }
  }

  private void tick() {
    long lastLook = advance();
    while (true) {
      Thread.interrupted(); // A stray interrupt would turn the park into a spin.
      LockSupport.parkNanos(this, period);
      long now = advance();
      if (now - lastLook >= IDLE_NANOS) {
        if (STATE.compareAndSet(this, UNREAD, STOPPED)) {
          return;
        }
        state = UNREAD;
        lastLook = now;
      }
    }
  }

  private long advance() {
    long now = System.nanoTime();
    long seen = time;
    while (now - seen > 0 && !TIME.compareAndSet(this, seen, now)) {
      seen = time;
    }
    return now;
  }
}
