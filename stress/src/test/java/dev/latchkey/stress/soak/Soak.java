package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.stress.Fork;
import java.lang.ref.Reference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.logging.Logger;

/**
 * Mixes every operation on each {@link Variant} in turn, and then goes through a {@link Stall} and
 * a {@link Strain}. Exits with 1 at the first fault.
 */
final class Soak {
  /** Only a guard against hangs. */
  private static final Duration PATIENCE = Duration.ofSeconds(Long.getLong("soak.patience", 120));

  /** Covers classes and JDK structures that are set up on first use. */
  static final long HEAP_SLACK = 3 << 20;

  /** Held, since the logging system would forget an unreferenced logger's filter. */
  private static final Logger LOG = Logger.getLogger("dev.latchkey");

  private record Crowd(String kind, int size, ThreadFactory factory) {}

  private Soak() {}

  /** Takes the length in seconds, and then the variants to run if not all. */
  public static void main(String[] arguments) throws Exception {
    Thread.setDefaultUncaughtExceptionHandler((thread, t) -> fail(thread.getName(), t));
    LOG.setFilter(
        entry -> {
          judge(entry.getMessage(), entry.getThrown());
          return false;
        });
    List<Variant> variants =
        arguments.length == 1
            ? List.of(Variant.values())
            : List.of(arguments).stream().skip(1).map(Variant::valueOf).toList();
    List<Crowd> crowds = crowds();
    Duration length =
        Duration.ofSeconds(Long.parseLong(arguments[0]))
            .dividedBy((long) crowds.size() * variants.size());
    Set<Thread> threads = Thread.getAllStackTraces().keySet();
    long heap = Fork.liveHeap();

    ScheduledExecutorService pool = Executors.newScheduledThreadPool(4);
    for (Crowd crowd : crowds) {
      for (Variant variant : variants) {
        Round round = new Round(variant, pool);
        long operations = round.run(crowd.factory, crowd.size, length);
        round.audit();
        try {
          eventually("the heap returns", () -> Fork.liveHeap() - heap < HEAP_SLACK);
        } finally {
          Reference.reachabilityFence(round); // So that a leak inside the cache counts.
        }
        System.out.printf(
            "%-15s %,6d %s threads: %,d operations%n", variant, crowd.size, crowd.kind, operations);
      }
    }
    if (arguments.length == 1) {
      new Stall().run(length);
      Strain.run(length);
    }
    pool.shutdownNow();
    eventually("the threads end", () -> newThreads(threads).isEmpty());
    System.out.printf(
        "No fault. Heap: %,d KB before, %,d KB after. No thread is left.%n",
        heap >> 10, Fork.liveHeap() >> 10);
  }

  private static List<Crowd> crowds() throws ReflectiveOperationException {
    List<Crowd> crowds = new ArrayList<>(List.of(new Crowd("platform", 64, Thread::new)));
    if (Runtime.version().feature() >= 21) {
      Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
      Object factory =
          Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder);
      crowds.add(new Crowd("virtual", 10_000, (ThreadFactory) factory));
    }
    return crowds;
  }

  /** Leaves out what the JDK starts for virtual threads and for diagnostic tools. */
  private static List<Thread> newThreads(Set<Thread> before) {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> !before.contains(thread))
        .filter(
            thread ->
                !thread.getName().matches("ForkJoinPool-\\d+-.*|VirtualThread-.*|Attach Listener"))
        .toList();
  }

  /** Waits for something that must come true, and shows all threads if it does not. */
  static void eventually(String expectation, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      require(
          System.nanoTime() - start < PATIENCE.toNanos(),
          () -> "Expected that " + expectation + stacks());
      LockSupport.parkNanos(10_000_000);
    }
  }

  private static String stacks() {
    StringBuilder text = new StringBuilder();
    Thread.getAllStackTraces()
        .forEach(
            (thread, frames) -> {
              text.append("\n\n").append(thread.getName());
              List.of(frames).forEach(frame -> text.append("\n  ").append(frame));
            });
    return text.toString();
  }

  /** Ends the soak unless it asked for this failure. */
  static void judge(String where, Throwable failure) {
    if (!Planned.explains(failure)) {
      fail(where, failure);
    }
  }

  private static synchronized void fail(String where, Throwable failure) {
    System.out.println("Fault in " + where);
    failure.printStackTrace(System.out);
    Runtime.getRuntime().halt(1);
  }
}
