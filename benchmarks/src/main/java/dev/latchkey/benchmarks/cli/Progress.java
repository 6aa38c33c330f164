package dev.latchkey.benchmarks.cli;

import java.io.PrintWriter;
import java.time.Duration;
import java.util.Locale;

/** Prints a line for each finished step, with an estimate of the time left. */
public final class Progress {
  private final PrintWriter out;
  private final int steps;
  private final long start = System.nanoTime();
  private int done;

  public Progress(PrintWriter out, String title, int steps) {
    this.out = out;
    this.steps = steps;
    out.println(title + "...");
  }

  /** Reports that one more step has finished. */
  public void step(String what) {
    done++;
    Duration left = Duration.ofNanos((System.nanoTime() - start) / done * (steps - done));
    String count = String.format(Locale.ROOT, "%" + digits() + "d/%d", done, steps);
    out.printf(
        Locale.ROOT,
        "  [%s, %d:%02d left] %s%n",
        count,
        left.toMinutes(),
        left.toSecondsPart(),
        Text.printable(what));
  }

  private int digits() {
    return Integer.toString(steps).length();
  }
}
