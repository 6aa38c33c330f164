package dev.latchkey.replay.keylog;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the output of {@code redis-cli monitor}. Each key that a command reads is a request. */
final class MonitorLog {
  private record Read(String key, String command, String database, String client) {}

  private static final Pattern HEAD =
      Pattern.compile("\\+?\\d+\\.\\d+ \\[(?<database>\\d+) (?<client>\\S+)\\](?= \")");

  /** Escapes are left as they stand, since equal keys are escaped alike. */
  private static final Pattern WORD = Pattern.compile("\\G \"((?:[^\"\\\\]++|\\\\.)*+)\"");

  private static final Set<String> READING_EVERY_ARGUMENT =
      Set.of("mget", "exists", "sunion", "sinter", "sdiff", "pfcount");

  private static final Set<String> READING_FIRST_ARGUMENT =
      Set.of(
          """
          get getex getdel getrange getbit bitcount strlen json.get \
          hget hgetex hmget hgetall hkeys hvals hexists hlen lrange lindex llen \
          smembers sismember smismember scard zrange zrevrange zrangebyscore zrevrangebyscore \
          zscore zmscore zrank zrevrank zcard zcount xrange xrevrange"""
              .split(" ", -1));

  private static final FixedColumns<Read> COLUMNS =
      new FixedColumns<Read>("the output of redis-cli monitor")
          // The databases of a server share no keys.
          .with(
              "key",
              read -> read.database.equals("0") ? read.key : "[" + read.database + "] " + read.key)
          .with("command", Read::command)
          .with("db", Read::database)
          .with("client", Read::client);

  private static final int MOST_COMMANDS_SHOWN = 10;

  private MonitorLog() {}

  static boolean isCommand(String line) {
    return HEAD.matcher(line).lookingAt();
  }

  static String read(LineReader lines, LogOptions options, Requests requests, List<String> notes)
      throws IOException {
    String column = Objects.requireNonNullElse(options.column, "key");
    var selector = new Selector<>(COLUMNS.find(column, "--column"), COLUMNS, options, requests);
    var remarks = new Remarks();
    Set<String> others = new LinkedHashSet<>();
    long skipped = 0;
    for (String line = lines.next(remarks); line != null; line = lines.next(remarks)) {
      if (line.equals("OK") || line.equals("+OK")) {
        continue;
      }
      Matcher head = HEAD.matcher(line);
      List<String> words = head.lookingAt() ? words(line.substring(head.end())) : List.of();
      if (words.isEmpty()) {
        throw lines.isNot("a whole line of redis-cli monitor", line);
      }
      String command = words.get(0).toLowerCase(Locale.ROOT);
      List<String> keys = keysRead(command, words.subList(1, words.size()));
      if (keys.isEmpty()) {
        skipped++;
        if (others.size() < MOST_COMMANDS_SHOWN) {
          others.add(KeyLog.quoted(command));
        }
      }
      for (String key : keys) {
        selector.accept(
            new Read(key, command, head.group("database"), head.group("client")), lines.number());
      }
    }
    selector.finish(notes);
    remarks.report(notes);
    if (skipped > 0) {
      notes.add(
          "Commands skipped as not being reads: "
              + skipped
              + " ("
              + String.join(", ", others)
              + ").");
    }
    return options.column == null ? "each key that a command reads" : "each read's " + column;
  }

  /** Returns the quoted words, or none if the text holds anything else. */
  private static List<String> words(String text) {
    List<String> words = new ArrayList<>();
    int end = 0;
    for (Matcher word = WORD.matcher(text); word.find(); end = word.end()) {
      words.add(word.group(1));
    }
    return end == text.length() ? words : List.of();
  }

  private static List<String> keysRead(String command, List<String> arguments) {
    if (arguments.isEmpty() || READING_EVERY_ARGUMENT.contains(command)) {
      return arguments;
    }
    if (command.equals("json.mget")) {
      return arguments.subList(0, arguments.size() - 1);
    }
    return arguments.subList(0, READING_FIRST_ARGUMENT.contains(command) ? 1 : 0);
  }
}
