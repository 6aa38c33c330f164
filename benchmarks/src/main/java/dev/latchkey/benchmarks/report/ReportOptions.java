package dev.latchkey.benchmarks.report;

import static java.util.stream.Collectors.joining;

import java.nio.file.Path;
import java.time.LocalDate;
import java.time.ZoneId;
import java.util.LinkedHashMap;
import java.util.Map;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;

/** The options of every command that writes a report; a picocli mixin. */
public final class ReportOptions {
  @Option(
      names = "--out",
      paramLabel = "FOLDER",
      description = "Where to write the report (default: benchmarks/target/report).")
  Path folder = Path.of(System.getProperty("latchkey.reports", "target/report"));

  /** Starts the report of a command, to be saved as {@code name.html} and {@code name.md}. */
  public Report open(CommandSpec command, String name, String title) {
    Map<String, String> facts = new LinkedHashMap<>();
    facts.put(
        "Command",
        command.root().name()
            + command.root().commandLine().getParseResult().originalArgs().stream()
                .map(argument -> " " + quoted(argument))
                .collect(joining()));
    facts.put("Machine", Machine.hardware());
    facts.put("Java", Machine.java());
    facts.put("Date", LocalDate.now(ZoneId.systemDefault()).toString());
    return new Report(folder, name, title, facts, command.commandLine());
  }

  private static String quoted(String argument) {
    return argument.matches("[\\w@%+=:,./-]+")
        ? argument
        : "'" + argument.replace("'", "'\\''") + "'";
  }
}
