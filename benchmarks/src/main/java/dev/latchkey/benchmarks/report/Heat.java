package dev.latchkey.benchmarks.report;

import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** The colour of a ratio in a heat map, and what stands for it where there is no colour. */
public enum Heat {
  BEHIND(0, 210, "#f4a09a", "🟥", "-"),
  LEVEL(1, 229, "#fbf0b2", "🟨", "░"),
  AHEAD(1.3, 151, "#bfe5c0", "🟩", "▒"),
  TWICE(2, 117, "#9ccdf2", "🟦", "▓"),
  THRICE(3, 141, "#bba6ee", "🟪", "█");

  private final double from;

  /** The number among a terminal's 256 colours. */
  final int terminalColour;

  final String htmlColour;
  final String square;
  final String shade;

  Heat(double from, int terminalColour, String htmlColour, String square, String shade) {
    this.from = from;
    this.terminalColour = terminalColour;
    this.htmlColour = htmlColour;
    this.square = square;
    this.shade = shade;
  }

  public static Heat of(double ratio) {
    return Arrays.stream(values())
        .filter(heat -> ratio >= heat.from)
        .reduce(BEHIND, (lower, higher) -> higher);
  }

  /** Returns a table that says which ratios each colour stands for. */
  public static Table legend() {
    List<Cell> cells =
        Arrays.stream(values())
            .map(heat -> Cell.heated(Numbers.fixed(heat.from, 1), heat))
            .toList();
    return new Table(Collections.nCopies(cells.size(), "from"), 0, List.of(cells));
  }
}
