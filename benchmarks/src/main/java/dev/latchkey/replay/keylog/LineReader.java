package dev.latchkey.replay.keylog;

import java.io.BufferedReader;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads trimmed lines, past the blank ones, and knows their numbers. */
final class LineReader {
  private final BufferedReader text;
  private long number;

  LineReader(BufferedReader text) {
    this.text = text;
  }

  /** Returns the next line as it stands, or null at the end. */
  @Nullable String nextUntrimmed() throws IOException {
    String line;
    do {
      line = text.readLine();
      number++;
    } while (line != null && KeyLog.trimmed(line).isEmpty());
    return line;
  }

  /** Returns the next line, or null at the end. */
  @Nullable String next() throws IOException {
    String line = nextUntrimmed();
    return line == null ? null : KeyLog.trimmed(line);
  }

  /** Returns the next line that is not a remark, or null at the end. */
  @Nullable String next(Remarks remarks) throws IOException {
    String line;
    do {
      line = next();
    } while (line != null && remarks.skips(line));
    return line;
  }

  long number() {
    return number;
  }

  /** Refuses the line that was read last, in a log whose other lines have some format. */
  BadLogException isNot(String expected, String line) {
    return new BadLogException(
        "line %s is not %s: %s. Correct or remove the line, or name the right --format."
            .formatted(number, expected, KeyLog.quoted(line)));
  }
}
