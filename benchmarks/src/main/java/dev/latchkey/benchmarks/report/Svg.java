package dev.latchkey.benchmarks.report;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;

/**
 * Collects SVG shapes. Styles are attributes, so a chart looks the same wherever it is embedded.
 */
final class Svg {
  static final String INK = "#1c2430";
  static final String MUTED = "#5d6877";
  static final String RULE = "#e1e5ea";

  /** A generous mean width of a character, in pixels, at the charts' font size. */
  static final double CHARACTER_WIDTH = 6.8;

  enum Anchor {
    START,
    MIDDLE,
    END
  }

  private final StringBuilder shapes = new StringBuilder();

  @FormatMethod
  void add(String format, Object... arguments) {
    shapes.append(String.format(Locale.ROOT, format, arguments)).append('\n');
  }

  void text(double x, double y, Anchor anchor, String colour, String text) {
    add(
        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\">%s</text>",
        x, y, anchor.name().toLowerCase(Locale.ROOT), colour, Html.escape(text));
  }

  void heading(double x, double y, int size, String text) {
    add(
        "<text x=\"%.1f\" y=\"%.1f\" font-size=\"%d\" font-weight=\"600\" fill=\"%s\">%s</text>",
        x, y, size, INK, Html.escape(text));
  }

  void line(double x1, double y1, double x2, double y2, String colour) {
    add("<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>", x1, y1, x2, y2, colour);
  }

  void box(double x, double y, double width, double height, Palette colour) {
    add(
        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"2\" fill=\"%s\"/>",
        x, y, width, height, colour.code);
  }

  @Override
  public String toString() {
    return shapes.toString();
  }
}
