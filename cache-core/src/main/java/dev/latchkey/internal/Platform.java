package dev.latchkey.internal;

import java.util.concurrent.Future;

/** The threads and the timer that all caches share. Neither has a limit that one could use up. */
public interface Platform {
  /** Runs the task at once, on another thread. */
  void start(Runnable task);

  /** Runs {@code handOver} on the one timer thread, so it must neither block nor run user code. */
  Future<?> schedule(long nanos, Runnable handOver);
}
