package dev.latchkey.benchmarks.jmh;

import com.google.common.util.concurrent.Uninterruptibles;
import com.sun.management.OperatingSystemMXBean;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.time.Duration;

/** Watches this JVM's just-in-time compiler. */
public final class Jit {
  /** Linux counts a process's time in ticks of 10 ms, so a busy thread shows within this. */
  private static final Duration LOOK = Duration.ofMillis(12);

  private static final int MOST_LOOKS = 250;

  private Jit() {}

  /** Returns how long the compiler has worked so far. A compilation counts once it has ended. */
  public static long millis() {
    CompilationMXBean compiler = ManagementFactory.getCompilationMXBean();
    return compiler == null ? 0 : compiler.getTotalCompilationTime();
  }

  /** Waits, for a few seconds at most, until no thread of this process is working. */
  public static void awaitIdle() {
    var system = (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
    for (int look = 0; look < MOST_LOOKS; look++) {
      long before = system.getProcessCpuTime();
      Uninterruptibles.sleepUninterruptibly(LOOK);
      if (system.getProcessCpuTime() - before < LOOK.toNanos() / 2) {
        return;
      }
    }
  }
}
