package dev.latchkey.replay.keylog;

import static java.util.stream.Collectors.joining;

import com.google.common.base.Ascii;
import com.google.common.base.CharMatcher;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.cli.Text;
import java.io.BufferedReader;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.CharBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.apache.commons.io.input.CloseShieldInputStream;

/** Streams the requests of a log, whatever its format. */
public final class KeyLog {
  /**
   * How a log was read.
   *
   * @param key a sentence on what was taken as the key, with samples
   * @param notes what else the user should know, such as a skipped header
   */
  public record Reading(String key, List<String> notes) {}

  public static final Path STANDARD_INPUT = Path.of("-");

  private static final int SAMPLE_KEYS = 3;

  /** How many characters at the start decide on the header and the delimiter. */
  private static final int SAMPLE_LENGTH = 1 << 16;

  private KeyLog() {}

  /** Refuses a path that is not a file, so that a command can check them all before it starts. */
  public static void checkExists(Path file) {
    if (file.equals(STANDARD_INPUT)) {
      return;
    }
    if (!Files.exists(file)) {
      throw new Refusal(file + ": no such file.");
    }
    if (Files.isDirectory(file)) {
      throw new Refusal(file + ": this is a folder. Name the files in it.");
    }
  }

  /**
   * Passes each request on in order, reading the file once.
   *
   * @throws Refusal if any part of the file cannot be read
   */
  public static Reading read(Path file, LogOptions options, Requests requests) {
    List<String> notes = new ArrayList<>();
    Set<String> samples = new LinkedHashSet<>();
    Requests sampled =
        (key, weight) -> {
          if (samples.size() < SAMPLE_KEYS) {
            samples.add(key);
          }
          requests.add(key, weight);
        };
    // FileInputStream, unlike Files.newInputStream, also reads a pipe.
    try (InputStream bytes =
            file.equals(STANDARD_INPUT)
                ? CloseShieldInputStream.wrap(System.in)
                : new FileInputStream(file.toFile());
        var text = new BufferedReader(new LogText(Unpacking.open(bytes), options.encoding))) {
      String key = readText(file.toString(), text, options, sampled, notes);
      return new Reading(
          samples.stream()
              .map(KeyLog::quoted)
              .collect(joining(", ", "The key is " + key + ", such as ", ".")),
          notes);
    } catch (IOException failure) {
      throw new Refusal(name(file) + ": " + failure.getMessage(), failure);
    }
  }

  /** Returns what a message calls the file. */
  public static String name(Path file) {
    return file.equals(STANDARD_INPUT) ? "standard input" : Text.printable(file.toString());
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

  private static String readText(
      String name, BufferedReader text, LogOptions options, Requests requests, List<String> notes)
      throws IOException {
    String sample = sample(text);
    var lines = new LineReader(text);
    return switch (Format.detect(name, sample, options).orElse(Format.LINES)) {
      case LINES -> PlainLog.read(lines, sample, options, requests, notes);
      case CSV ->
          new TableLog(delimited(sample, options), sample, options, notes).read(text, requests);
      case TABLE ->
          new TableLog(new RuledRows(sample), sample, options, notes).read(text, requests);
      case JSON -> JsonLog.read(lines, sample, options, requests, notes);
      case ACCESS_LOG -> AccessLog.read(lines, options, requests, notes);
      case REDIS_MONITOR -> MonitorLog.read(lines, options, requests, notes);
    };
  }

  private static Rows delimited(String sample, LogOptions options) throws BadLogException {
    if (options.delimiter == null) {
      return SpacedRows.namesFields(sample)
          ? new SpacedRows(/* hasHeader= */ true)
          : CsvRows.detect(sample);
    }
    if (options.delimiter != LogOptions.SPACES) {
      return new CsvRows(options.delimiter);
    }
    return RuledRows.startsLike(sample)
        ? new RuledRows(sample)
        : new SpacedRows(SpacedRows.namesFields(sample));
  }
}
