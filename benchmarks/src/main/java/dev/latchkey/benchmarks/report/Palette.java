package dev.latchkey.benchmarks.report;

/** The colours of charts, after Okabe and Ito's set for colour-blind readers. */
public enum Palette {
  /** Latchkey's own figures. */
  BLUE("#0b63ce"),
  ORANGE("#e69f00"),
  AMBER("#f3cd7a"),
  GREEN("#2aa583"),
  PINK("#cc79a7"),
  /** A limit or a baseline. */
  GREY("#aab2bd"),
  BLACK("#39424e");

  final String code;

  Palette(String code) {
    this.code = code;
  }
}
