package dev.latchkey.replay.keylog;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a web server's log: the common and combined formats of Apache and nginx, and any other that
 * has the request line in quotes.
 */
final class AccessLog {
  private static final Pattern REQUEST =
      Pattern.compile(
          "(?<client>\\S++).*? \"(?<method>[A-Z]++) (?<url>[^\"\\\\]*?(?:\\\\.[^\"\\\\]*?){0,100}?)(?: HTTP/[\\d.]+)?\"(?: (?<status>\\d{3})(?: (?<bytes>\\d++|-))?)?(?: |$)");

  /** A server also logs connections that sent no request, or garbage. */
  private static final Pattern NO_REQUEST = Pattern.compile("\\] \".*\" \\d{3}\\b");

  private static final FixedColumns<Matcher> COLUMNS =
      new FixedColumns<Matcher>("an access log")
          .with("url", line -> line.group("url"))
          .with("path", line -> line.group("url").split("\\?", 2)[0])
          .with("method", line -> line.group("method"))
          .with("status", line -> Objects.requireNonNullElse(line.group("status"), ""))
          .with(
              "bytes",
              line -> Objects.requireNonNullElse(line.group("bytes"), "").replace('-', '0'))
          .with("client", line -> line.group("client"));

  private AccessLog() {}

  static boolean isRequest(String line) {
    return line.contains(" HTTP/") && REQUEST.matcher(line).lookingAt();
  }

  static String read(LineReader lines, LogOptions options, Requests requests, List<String> notes)
      throws IOException {
    String key = Objects.requireNonNullElse(options.column, "url");
    var selector = new Selector<>(COLUMNS.find(key, "--column"), COLUMNS, options, requests);
    var remarks = new Remarks();
    long garbled = 0;
    long writes = 0;
    for (String line = lines.next(remarks); line != null; line = lines.next(remarks)) {
      Matcher request = REQUEST.matcher(line);
      if (request.lookingAt()) {
        if (selector.accept(request, lines.number())
            && !Set.of("GET", "HEAD").contains(request.group("method"))) {
          writes++;
        }
      } else if (NO_REQUEST.matcher(line).find()) {
        garbled++;
      } else {
        throw lines.isNot("a line of an access log", line);
      }
    }
    selector.finish(notes);
    remarks.report(notes);
    if (garbled > 0) {
      notes.add("Lines skipped because they hold no HTTP request: " + garbled + ".");
    }
    if (writes > 0) {
      notes.add(
          "Requests other than GET and HEAD: "
              + writes
              + ". They count as lookups; --where method=GET leaves them out.");
    }
    return options.column == null ? "the request's path, with any query" : "the request's " + key;
  }
}
