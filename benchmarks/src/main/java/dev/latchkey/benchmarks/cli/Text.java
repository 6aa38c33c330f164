package dev.latchkey.benchmarks.cli;

/** Handles text that came from the user's files. */
public final class Text {
  private Text() {}

  /** Replaces control characters, which a terminal would obey and XML cannot hold. */
  public static String printable(String text) {
    return text.replaceAll("[\\p{Cc}\\x{FFFE}\\x{FFFF}]", "\uFFFD");
  }
}
