package dev.latchkey.benchmarks.scenarios;

import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Numbers;

/** What was observed, and whether it is what a caller would want. */
record Outcome(String text, boolean good) {
  static Outcome waited(long millis) {
    boolean prompt = millis < SlowLoad.MILLIS / 2;
    return new Outcome((prompt ? "" : "waits ") + millis(millis), prompt);
  }

  static String millis(long millis) {
    return Numbers.whole(millis) + " ms";
  }

  Cell cell() {
    return new Cell(text, good ? Cell.Tone.GOOD : Cell.Tone.BAD);
  }
}
