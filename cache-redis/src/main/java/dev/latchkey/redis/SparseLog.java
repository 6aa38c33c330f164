package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MINUTES;

import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A warning that is given at most once a minute. */
final class SparseLog {
  private static final long INTERVAL = MINUTES.toNanos(1);

  private final LongSupplier clock;
  private final AtomicLong dueAt;

  SparseLog(LongSupplier clock) {
    this.clock = clock;
    this.dueAt = new AtomicLong(clock.getAsLong());
  }

  void warn(String message, @Nullable Throwable cause) {
    long now = clock.getAsLong();
    long due = dueAt.get();
    if (now - due >= 0 && dueAt.compareAndSet(due, now + INTERVAL)) {
      Log.warn(message + " This is logged at most once a minute.", cause);
    }
  }
}
