package dev.latchkey.benchmarks.report;

import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.cli.Text;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Renders a report as Markdown that refers to the charts' SVG files beside it. */
final class Markdown {
  private Markdown() {}

  static String page(String title, Map<String, String> facts, List<Section> sections) {
    var page = new StringBuilder("# " + escape(title) + "\n\n");
    facts.forEach((name, value) -> page.append("- " + name + ": " + escape(value) + "\n"));
    for (Section section : sections) {
      page.append("\n## " + escape(section.title()) + "\n\n" + escape(section.summary()) + "\n");
      section.blocks().forEach(block -> page.append('\n').append(render(block)));
    }
    return page.toString();
  }

  private static String render(Block block) {
    if (block instanceof Table table) {
      return table(table);
    }
    return block instanceof Chart chart
        ? "![" + escape(chart.title()) + "](" + chart.fileName() + ")\n"
        : paragraph(((Note) block).text()) + "\n";
  }

  private static String table(Table table) {
    Stream<String> rules =
        IntStream.range(0, table.header().size())
            .mapToObj(column -> column < table.textColumns() ? "---" : "---:");
    return row(table.header().stream().map(Markdown::escape))
        + row(rules)
        + table.rows().stream()
            .map(row -> row(row.stream().map(Markdown::cell)))
            .collect(joining());
  }

  private static String row(Stream<String> cells) {
    return cells.collect(joining(" | ", "| ", " |\n"));
  }

  private static String cell(Cell cell) {
    Heat heat = cell.heat();
    String text = (heat == null ? "" : heat.square) + escape(cell.text());
    return switch (cell.tone()) {
      case PLAIN -> text;
      case GOOD -> "**" + text + "**";
      case BAD -> "*" + text + "*";
    };
  }

  /** Keeps a paragraph's first characters from making it a heading, a list or code. */
  private static String paragraph(String text) {
    return escape(text.strip()).replaceFirst("^(\\d*)([#+.)-])(?=[ #-])", "$1\\\\$2");
  }

  private static String escape(String text) {
    return Text.printable(text).replaceAll("[\\\\`*_\\[\\]<>|&~$]", "\\\\$0");
  }
}
