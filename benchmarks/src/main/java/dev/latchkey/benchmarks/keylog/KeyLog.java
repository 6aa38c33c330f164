package dev.latchkey.benchmarks.keylog;

import com.google.common.base.Ascii;
import com.google.common.base.CharMatcher;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.cli.Text;
import java.io.BufferedReader;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.CharBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Streams the keys of a log: one a line, or one column of a CSV file. */
public final class KeyLog {
  /** How many characters at the start decide on the header and the delimiter. */
  private static final int SAMPLE_LENGTH = 1 << 16;

  private KeyLog() {}

  /** Refuses a path that is not a file, so that a command can check them all before it starts. */
  public static void checkExists(Path file) {
    if (!Files.exists(file)) {
      throw new Refusal(file + ": no such file.");
    }
    if (Files.isDirectory(file)) {
      throw new Refusal(file + ": this is a folder. Name the files in it.");
    }
  }

  /**
   * Passes each key on in order, reading the file once.
   *
   * @return what the user should know about how the file was read, such as a skipped header
   * @throws Refusal if any part of the file cannot be read
   */
  public static List<String> read(Path file, LogOptions options, Consumer<String> keys) {
    List<String> notes = new ArrayList<>();
    // FileInputStream, unlike Files.newInputStream, also reads a pipe.
    try (var bytes = new FileInputStream(file.toFile());
        var text = new BufferedReader(new LogText(Unpacking.open(bytes), options.encoding))) {
      String sample = sample(text);
      if (options.column != null
          || options.delimiter != null
          || file.toString().matches("(?is).*\\.[ct]sv(\\.gz|\\.xz)?")) {
        new CsvLog(sample, options, notes).read(text, keys);
      } else {
        readLines(text, sample, options, keys, notes);
      }
    } catch (IOException failure) {
      throw new Refusal(file + ": " + failure.getMessage(), failure);
    }
    return notes;
  }

  /** Removes the white space around a key, no-break spaces included. */
  static String trimmed(String text) {
    return CharMatcher.whitespace().trimFrom(text);
  }

  static String quoted(String text) {
    return '"' + Ascii.truncate(Text.printable(text), 60, "…") + '"';
  }

  static String skippedHeader(String heading) {
    return "Took "
        + quoted(heading)
        + " for a header and skipped it; --no-header keeps it as a key.";
  }

  /** Returns the first lines without consuming them. */
  private static String sample(BufferedReader text) throws IOException {
    text.mark(SAMPLE_LENGTH + 1);
    var buffer = CharBuffer.allocate(SAMPLE_LENGTH);
    boolean more = true;
    while (more && buffer.hasRemaining()) {
      more = text.read(buffer) >= 0;
    }
    text.reset();
    String sample = buffer.flip().toString();
    int lastBreak = Math.max(sample.lastIndexOf('\n'), sample.lastIndexOf('\r'));
    return more && lastBreak > 0 ? sample.substring(0, lastBreak) : sample;
  }

  private static void readLines(
      BufferedReader text,
      String sample,
      LogOptions options,
      Consumer<String> keys,
      List<String> notes)
      throws IOException {
    List<String> first = sample.lines().map(KeyLog::trimmed).filter(key -> !key.isEmpty()).toList();
    boolean skip = Boolean.TRUE.equals(options.header);
    if (options.header == null
        && !first.isEmpty()
        && Headers.isHeading(first.get(0), first.subList(1, first.size()))) {
      skip = true;
      notes.add(skippedHeader(first.get(0)));
    }
    if (first.size() > 1 && first.stream().allMatch(CsvLog::hasDelimiter)) {
      notes.add("Each whole line is one key. If the lines have columns, choose one with --column.");
    }
    for (String line = text.readLine(); line != null; line = text.readLine()) {
      String key = trimmed(line);
      if (!key.isEmpty()) {
        if (!skip) {
          keys.accept(key);
        }
        skip = false;
      }
    }
  }
}
