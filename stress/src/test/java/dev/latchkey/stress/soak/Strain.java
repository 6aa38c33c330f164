package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Stream;

/** Runs {@link Churn}s: on many threads, at the end of the stack, and in a heap that is full. */
final class Strain {
  private static final int SHAPES = 16;

  /** Held, since the logging system would forget an unreferenced logger's level. */
  private static final Logger LOG = Logger.getLogger("dev.latchkey");

  private static Object[] ballast;

  private Strain() {}

  /** Goes through all shapes at least once, first with enough stack and then without. */
  static void run(Duration length) {
    long end = System.nanoTime() + length.toNanos();
    int round = 0;
    for (; round < 2 * SHAPES || System.nanoTime() - end < 0; round++) {
      boolean dives = round / SHAPES % 2 == 1;
      Churn churn = new Churn(round % SHAPES, dives ? 400 : 3_000, dives);
      List<Thread> threads = new ArrayList<>();
      for (int i = 0; i < 4; i++) {
        boolean diver = dives && i == 0;
        threads.add(new Thread(null, () -> work(churn, diver, dives), "churn", 256 << 10));
      }
      threads.forEach(Thread::start);
      Soak.eventually("every write returns", () -> threads.stream().noneMatch(Thread::isAlive));
      audit(churn);
    }
    System.out.printf("%d caches of moving values, half of them with stack overflows%n", round);
  }

  private static void work(Churn churn, boolean diver, boolean slowly) {
    while (churn.hasValues()) {
      Runnable step = churn.nextStep();
      if (diver) {
        dive(step);
      } else {
        step.run();
        if (slowly) {
          LockSupport.parkNanos(500_000); // Leaves some of the values to the diver.
        }
      }
    }
  }

  /** Runs the step at every depth, from the deepest, until it has room. */
  @SuppressWarnings("InfiniteRecursion")
  private static void dive(Runnable step) {
    try {
      dive(step);
    } catch (StackOverflowError
        | InternalError full) { // The JDK wraps one that meets a new lambda.

      step.run();
    }
  }

  private static void audit(Churn churn) {
    String fault = churn.audit();
    require(fault == null, () -> fault);
    Soak.eventually(
        churn + " closes every value",
        () -> {
          if (!churn.hasClosedAll()) {
            System.gc(); // Finds the snapshots whose closing failed.
          }
          return churn.hasClosedAll();
        });
  }

  /**
   * Fills the heap, so it needs a small JVM of its own. Takes the failures wanted of each shape.
   */
  public static void main(String[] arguments) {
    LOG.setLevel(Level.OFF);
    int wanted = Integer.parseInt(arguments[0]);
    for (int shape = 0; shape < SHAPES / 2; shape++) {
      // A class that fails to initialise is lost for good, in any program.
      Churn rehearsal = new Churn(shape, 3_000, true);
      work(rehearsal, false, false);
      audit(rehearsal);

      Churn churn = new Churn(shape, 3_000, true);
      Runnable[] steps = Stream.generate(churn::nextStep).limit(2_900).toArray(Runnable[]::new);
      int failures = starve(steps, wanted);
      require(failures > 0, () -> "No write ran out of memory");
      audit(churn);
    }

    System.out.println("No fault after running out of memory.");
  }

  /** Runs each step with a few bytes of heap, of which it gets some more after each failure. */
  private static int starve(Runnable[] steps, int wanted) {
    Object[] crumbs = new Object[wanted];
    Arrays.setAll(crumbs, index -> new byte[8 * Key.random(8)]);
    int failures = 0;
    for (int next = 0, calm = 0; next < steps.length; next++) {
      if (failures == wanted) {
        ballast = null;
      } else if (next == 100 || calm == 8) {
        fillHeap(next == 100 ? 1 << 15 : 0);
        calm = 0;
      }
      try {
        steps[next].run();
        calm += next >= 100 ? 1 : 0;
      } catch (OutOfMemoryError full) {
        crumbs[failures++] = null;
        calm = 0;
      }
    }
    ballast = null;
    return failures;
  }

  private static void fillHeap(int largest) {
    for (int size = largest; ; size /= 8) {
      try {
        while (true) {
          ballast = new Object[] {ballast, new byte[size]};
        }
      } catch (OutOfMemoryError full) {
        if (size == 0) {
          return;
        }
      }
    }
  }
}
