package dev.latchkey.benchmarks.report;

import dev.latchkey.benchmarks.cli.Text;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Help.Ansi;
import picocli.CommandLine.Help.Ansi.Style;

/** Prints a report's tables and notes, in colour if the output is a terminal. */
final class Terminal {
  private static final int TEXT_WIDTH = 100;

  private final PrintWriter out;
  private final boolean colour = Ansi.AUTO.enabled();

  Terminal(PrintWriter out) {
    this.out = out;
  }

  void print(Section section) {
    out.println();
    out.println(styled(Style.bold, Text.printable(section.title())));
    paragraph(section.summary());
    for (Block block : section.blocks()) {
      if (block instanceof Table table) {
        print(table);
      } else if (block instanceof Note note) {
        out.println();
        paragraph(note.text());
      }
    }
    out.println();
  }

  private void print(Table table) {
    List<List<Cell>> rows = new ArrayList<>(table.rows());
    rows.add(0, table.header().stream().map(Cell::of).toList());
    List<Cell> rule = new ArrayList<>();
    for (int i = 0; i < table.header().size(); i++) {
      int column = i;
      int width = rows.stream().mapToInt(row -> width(row.get(column))).max().orElse(0);
      rule.add(Cell.of("─".repeat(width)));
    }
    rows.add(1, rule);
    out.println();
    for (List<Cell> row : rows) {
      var line = new StringBuilder();
      for (int i = 0; i < row.size(); i++) {
        String padding = " ".repeat(rule.get(i).text().length() - width(row.get(i)));
        String text = styled(row.get(i));
        line.append("  ").append(i < table.textColumns() ? text + padding : padding + text);
      }
      out.println(line.toString().stripTrailing());
    }
  }

  private void paragraph(String text) {
    String line = "(.{1," + TEXT_WIDTH + "}|\\S+)(?: +|$)";
    Text.printable(text).replaceAll(line, "$1\n").lines().forEach(out::println);
  }

  private static int width(Cell cell) {
    return cell.text().length() + (cell.heat() == null ? 0 : 2);
  }

  private String styled(Cell cell) {
    String text = Text.printable(cell.text());
    Heat heat = cell.heat();
    if (heat != null) {
      // Black on one of the 256 colours.
      return colour
          ? "\033[30;48;5;" + heat.terminalColour + "m " + text + " " + Style.reset.on()
          : text + " " + heat.shade;
    }
    return switch (cell.tone()) {
      case PLAIN -> text;
      case GOOD -> styled(Style.fg_green, text);
      case BAD -> styled(Style.fg_red, text);
    };
  }

  private String styled(Style style, String text) {
    return colour ? style.on() + text + Style.reset.on() : text;
  }
}
