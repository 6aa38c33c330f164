package dev.latchkey.benchmarks.speed;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.latchkey.benchmarks.jmh.Jit;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * Warms a fork up until the JIT compiler has next to nothing left to do.
 *
 * <p>Busy threads starve the compiler on a small machine, so a warm-up of fixed length is either
 * wasteful or too short. Here all the threads work, which shows the compiler the contended paths
 * too. Whenever it turns out to be compiling, they rest until the process is idle. The warm-up ends
 * after an unbroken stretch of work that gave the compiler little to do.
 */
public final class Warmup {
  /** How often the first thread looks at the compiler. */
  private static final Duration SLICE = Duration.ofMillis(30);

  private static final Duration QUIET_STRETCH = Duration.ofMillis(90);
  private static final long QUIET_COMPILING_MILLIS = 20;

  /** Ends a warm-up that never settles. The report then says that the compiler was at work. */
  private final Duration longest;

  private volatile boolean resting;
  private volatile boolean over;

  public Warmup(Duration longest) {
    this.longest = longest;
  }

  /** Repeats the work on the first thread, and decides when all the threads rest and stop. */
  public void lead(Runnable work) {
    long deadline = System.nanoTime() + longest.toNanos();
    try {
      boolean quiet = false;
      while (!quiet && System.nanoTime() - deadline < 0) {
        long before = Jit.millis();
        long end = System.nanoTime() + QUIET_STRETCH.toNanos();
        do {
          workForASlice(work);
        } while (isQuietSince(before) && System.nanoTime() - end < 0);
        // A compilation is counted only when it ends, so a quiet stretch needs this rest too.
        resting = true;
        Jit.awaitIdle();
        resting = false;
        quiet = isQuietSince(before);
      }
    } finally {
      over = true;
    }
  }

  /** Repeats the work on any other thread, for as long as the first one does. */
  void follow(Runnable work) {
    while (!over) {
      if (resting) {
        Uninterruptibles.sleepUninterruptibly(1, TimeUnit.MILLISECONDS);
      } else {
        work.run();
      }
    }
  }

  private static void workForASlice(Runnable work) {
    long end = System.nanoTime() + SLICE.toNanos();
    while (System.nanoTime() - end < 0) {
      work.run();
    }
  }

  private static boolean isQuietSince(long compilerMillis) {
    return Jit.millis() - compilerMillis <= QUIET_COMPILING_MILLIS;
  }
}
