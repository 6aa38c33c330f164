package dev.latchkey.benchmarks.report;

import dev.latchkey.benchmarks.cli.Progress;
import dev.latchkey.benchmarks.cli.Refusal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import picocli.CommandLine;

/** A command's results. Each section is printed and saved at once, so a stopped run keeps them. */
public final class Report {
  private final Path folder;
  private final String name;
  private final String title;
  private final Map<String, String> facts;
  private final CommandLine console;
  private final List<Section> sections = new ArrayList<>();

  Report(Path folder, String name, String title, Map<String, String> facts, CommandLine console) {
    this.folder = folder;
    this.name = name;
    this.title = title;
    this.facts = facts;
    this.console = console;
    try {
      // Fails now, not after minutes of measuring.
      Files.delete(Files.createTempFile(Files.createDirectories(folder), name, null));
    } catch (IOException failure) {
      throw cannotWrite(failure);
    }
  }

  /** Adds a line to the facts at the head of the report. */
  public void fact(String label, String value) {
    facts.put(label, value);
  }

  /** Starts showing the progress of some work. */
  public Progress progress(String work, int steps) {
    return new Progress(console.getErr(), work, steps);
  }

  /** Prints a section and saves the report so far. */
  public void add(Section section) {
    insert(sections.size(), section);
  }

  /** As {@link #add}, but the saved report opens with this section. */
  public void addFirst(Section section) {
    insert(0, section);
  }

  /** Says how some work is going, when the number of its steps is not known. */
  public void status(String line) {
    console.getErr().println(line);
  }

  private void insert(int index, Section section) {
    sections.add(index, section);
    new Terminal(console.getOut()).print(section);
    try {
      for (Block block : section.blocks()) {
        if (block instanceof Chart chart) {
          Files.writeString(folder.resolve(chart.fileName()), chart.svg());
        }
      }
      Files.writeString(folder.resolve(name + ".html"), Html.page(title, facts, sections));
      Files.writeString(folder.resolve(name + ".md"), Markdown.page(title, facts, sections));
    } catch (IOException failure) {
      throw cannotWrite(failure);
    }
  }

  /** Says where the report is. */
  public void finish() {
    Path page = folder.resolve(name + ".html").toAbsolutePath().normalize();
    console.getErr().println("Report: " + page + " (Markdown and SVG beside it)");
  }

  private Refusal cannotWrite(IOException failure) {
    return new Refusal(
        "cannot write the report to %s (%s). Choose another folder with --out."
            .formatted(folder, failure),
        failure);
  }
}
