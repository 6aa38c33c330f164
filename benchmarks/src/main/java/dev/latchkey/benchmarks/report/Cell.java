package dev.latchkey.benchmarks.report;

import org.jspecify.annotations.Nullable;

/** The plain text of one table cell, and how it stands out. */
public record Cell(String text, Tone tone, @Nullable Heat heat) {
  /** A figure that does not exist, such as a feature that a cache lacks. */
  public static final Cell NONE = of("–");

  /** How a cell stands out. */
  public enum Tone {
    PLAIN,
    GOOD,
    BAD
  }

  public Cell(String text, Tone tone) {
    this(text, tone, null);
  }

  /** Returns a cell of a heat map. */
  public static Cell heated(String text, Heat heat) {
    return new Cell(text, Tone.PLAIN, heat);
  }

  public static Cell of(String text) {
    return new Cell(text, Tone.PLAIN);
  }

  /** Marks a cell good if the lead exceeds its margin of error, and bad if the lag does. */
  public static Cell judged(String text, double lead, double margin) {
    return new Cell(text, lead > margin ? Tone.GOOD : lead < -margin ? Tone.BAD : Tone.PLAIN);
  }
}
