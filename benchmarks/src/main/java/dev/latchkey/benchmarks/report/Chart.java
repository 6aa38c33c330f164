package dev.latchkey.benchmarks.report;

import com.google.common.collect.Lists;
import java.util.List;

/**
 * Panels in two columns under one title.
 *
 * @param name the SVG file's name without its ending; never taken from the user's input
 * @param title says the unit, since the file also stands alone
 */
public record Chart(String name, String title, List<? extends Panel> panels) implements Block {
  private static final int WIDTH = 920;
  private static final int MARGIN = 20;
  private static final int GAP = 36;
  private static final int TITLE_HEIGHT = 24;

  String fileName() {
    return name + ".svg";
  }

  String svg() {
    int columns = panels.size() > 1 ? 2 : 1;
    int width = (WIDTH - 2 * MARGIN - (columns - 1) * GAP) / columns;
    var svg = new Svg();
    svg.heading(MARGIN, 30, 15, title);
    int y = 48;
    for (List<? extends Panel> row : Lists.partition(panels, columns)) {
      int x = MARGIN;
      for (Panel panel : row) {
        svg.add("<g transform=\"translate(%d %d)\">", x, y + TITLE_HEIGHT);
        svg.heading(0, -8, 13, shortened(panel.title, (int) (width / Svg.CHARACTER_WIDTH)));
        panel.draw(svg, width);
        svg.add("</g>");
        x += width + GAP;
      }
      y += TITLE_HEIGHT + row.stream().mapToInt(Panel::height).max().orElseThrow() + MARGIN;
    }
    return """
        <svg xmlns="http://www.w3.org/2000/svg" width="%1$s" height="%2$s" viewBox="0 0 %1$s %2$s" \
        role="img" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12">
        <title>%3$s</title>
        <rect width="100%%" height="100%%" rx="8" fill="#fff"/>
        %4$s</svg>
        """
        .formatted(WIDTH, y, Html.escape(title), svg);
  }

  private static String shortened(String text, int length) {
    return text.codePointCount(0, text.length()) <= length
        ? text
        : "…" + text.substring(text.offsetByCodePoints(text.length(), 1 - length));
  }
}
