package dev.latchkey.benchmarks.report;

import dev.latchkey.benchmarks.report.Svg.Anchor;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;

/** Lines over a logarithmic axis of whole numbers, such as cache sizes, with a legend. */
public final class Lines extends Panel {
  /** One line, with a value for each position of the horizontal axis. */
  public record Series(String label, List<Double> values, Palette colour) {}

  private static final int LEFT = 34;
  private static final int TOP = 8;
  private static final int BOTTOM = 178;
  private static final int INSET = 26;

  private final List<Long> positions;
  private final List<Series> series;

  /** The positions are positive and ascending. */
  public Lines(String title, List<Long> positions, List<Series> series) {
    super(title);
    this.positions = List.copyOf(positions);
    this.series = List.copyOf(series);
  }

  @Override
  int height() {
    return BOTTOM + 46;
  }

  @Override
  void draw(Svg svg, int width) {
    Scale scale =
        Scale.covering(
            series.stream()
                .flatMap(line -> line.values.stream())
                .mapToDouble(Double::doubleValue)
                .summaryStatistics());
    drawAxes(svg, width, scale);
    // Backwards, so that the first series lies on top.
    for (int i = series.size() - 1; i >= 0; i--) {
      drawSeries(svg, width, scale, series.get(i));
    }
    double x = 0;
    for (Series line : series) {
      svg.box(x, BOTTOM + 30, 10, 10, line.colour);
      svg.text(x + 14, BOTTOM + 39, Anchor.START, Svg.MUTED, line.label);
      x += 30 + line.label.length() * Svg.CHARACTER_WIDTH;
    }
  }

  private void drawAxes(Svg svg, int width, Scale scale) {
    for (int i = 0; i <= scale.steps; i++) {
      double value = scale.low + i * scale.step;
      svg.line(LEFT, scale.y(value), width, scale.y(value), Svg.RULE);
      svg.text(LEFT - 6, scale.y(value) + 4, Anchor.END, Svg.MUTED, Numbers.fixed(value, 0));
    }
    double taken = 0;
    for (int i = 0; i < positions.size(); i++) {
      String label = Numbers.whole(positions.get(i));
      double half = label.length() * Svg.CHARACTER_WIDTH / 2;
      if (x(i, width) - half > taken) {
        svg.text(x(i, width), BOTTOM + 17, Anchor.MIDDLE, Svg.MUTED, label);
        taken = x(i, width) + half + 4;
      }
    }
  }

  private void drawSeries(Svg svg, int width, Scale scale, Series line) {
    var points = new StringBuilder();
    for (int i = 0; i < positions.size(); i++) {
      double y = scale.y(line.values.get(i));
      points.append(String.format(Locale.ROOT, "%.1f,%.1f ", x(i, width), y));
      svg.add(
          "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"%s\"/>",
          x(i, width), y, line.colour.code);
    }
    svg.add(
        "<polyline points=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"2\"/>",
        points.toString().strip(), line.colour.code);
  }

  private double x(int index, int width) {
    double first = positions.get(0);
    double span = Math.log(positions.get(positions.size() - 1) / first);
    double share = span == 0 ? 0.5 : Math.log(positions.get(index) / first) / span;
    return LEFT + INSET + share * (width - LEFT - 2 * INSET);
  }

  /** A vertical axis with round steps. */
  private record Scale(double low, double step, int steps) {
    static Scale covering(DoubleSummaryStatistics values) {
      double least = Math.max(1, (values.getMax() - values.getMin()) / 5);
      double decade = Math.pow(10, Math.floor(Math.log10(least)));
      double step =
          DoubleStream.of(1, 2, 5, 10)
              .map(factor -> factor * decade)
              .filter(candidate -> candidate >= least)
              .findFirst()
              .orElseThrow();
      double low = Math.floor(values.getMin() / step) * step;
      return new Scale(low, step, Math.max(1, (int) Math.ceil((values.getMax() - low) / step)));
    }

    double y(double value) {
      return BOTTOM - (value - low) / (step * steps) * (BOTTOM - TOP);
    }
  }
}
