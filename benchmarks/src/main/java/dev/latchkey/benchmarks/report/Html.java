package dev.latchkey.benchmarks.report;

import com.google.common.html.HtmlEscapers;
import dev.latchkey.benchmarks.cli.Text;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;

/** Renders a report as one page that needs no other file. */
final class Html {
  private static final String STYLE =
      """
      body { margin: 0; background: #f3f5f8; color: #1c2430;
             font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif; }
      header { background: #10243e; color: #fff; padding: 32px 0 28px; }
      header > *, section { box-sizing: border-box; max-width: 1040px; margin: 0 auto; padding: 0 28px; }
      h1 { font-size: 28px; }
      dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px;
           padding-top: 12px; font-size: 13px; }
      dt { color: #93a9c6; }
      dd { margin: 0; color: #e3ebf6; overflow-wrap: anywhere; }
      section { margin: 24px auto; padding: 24px 28px; background: #fff;
                border: 1px solid #e1e5ea; border-radius: 10px; }
      h2 { margin: 0; font-size: 20px; }
      h2 + p { margin: 4px 0 16px; color: #5d6877; }
      svg { display: block; width: 100%; height: auto; margin: 16px 0;
            border: 1px solid #e1e5ea; border-radius: 8px; }
      .scroll { overflow-x: auto; margin: 16px 0; }
      table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
      th, td { padding: 6px 8px; border-bottom: 1px solid #e1e5ea; text-align: left; }
      th { color: #5d6877; border-bottom-width: 2px; vertical-align: bottom; }
      .figure { text-align: right; }
      td.figure { white-space: nowrap; }
      .good { background: #e7f6ee; color: #0d6238; font-weight: 600; }
      .bad { background: #fdeeec; color: #a3281b; }
      .note { margin: 6px 0 0; color: #5d6877; font-size: 13px; }
      """;

  private Html() {}

  static String page(String title, Map<String, String> facts, List<Section> sections) {
    var page = new StringBuilder("<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n");
    page.append("<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n");
    page.append(element("title", title)).append("<style>\n" + STYLE);
    for (Heat heat : Heat.values()) {
      page.append(
          "."
              + heat.name().toLowerCase(Locale.ROOT)
              + " { background: "
              + heat.htmlColour
              + "; }\n");
    }
    page.append("</style>\n");
    page.append("<header>\n").append(element("h1", title)).append("<dl>\n");
    facts.forEach((name, value) -> page.append(element("dt", name)).append(element("dd", value)));
    page.append("</dl>\n</header>\n");
    for (Section section : sections) {
      page.append("<section>\n");
      page.append(element("h2", section.title())).append(element("p", section.summary()));
      section.blocks().forEach(block -> page.append(render(block)));
      page.append("</section>\n");
    }
    return page.append("</html>\n").toString();
  }

  /** Makes any text safe in HTML and in XML, which has no way to write most control characters. */
  static String escape(String text) {
    return HtmlEscapers.htmlEscaper().escape(Text.printable(text));
  }

  private static String render(Block block) {
    if (block instanceof Table table) {
      return table(table);
    }
    return block instanceof Chart chart ? chart.svg() : element("p", "note", ((Note) block).text());
  }

  private static String table(Table table) {
    var html = new StringBuilder("<div class=\"scroll\"><table>\n");
    row(html, table, "th", table.header().stream().map(Cell::of).toList());
    table.rows().forEach(cells -> row(html, table, "td", cells));
    return html.append("</table></div>\n").toString();
  }

  private static void row(StringBuilder html, Table table, String tag, List<Cell> cells) {
    html.append("<tr>\n");
    for (int i = 0; i < cells.size(); i++) {
      Cell cell = cells.get(i);
      String look =
          Objects.<Enum<?>>requireNonNullElse(cell.heat(), cell.tone())
              .name()
              .toLowerCase(Locale.ROOT);
      html.append(element(tag, i < table.textColumns() ? look : look + " figure", cell.text()));
    }
    html.append("</tr>\n");
  }

  private static String element(String tag, String text) {
    return "<%1$s>%2$s</%1$s>\n".formatted(tag, escape(text));
  }

  private static String element(String tag, String classes, String text) {
    return "<%1$s class=\"%2$s\">%3$s</%1$s>\n".formatted(tag, classes, escape(text));
  }
}
