package dev.latchkey.benchmarks.report;

import dev.latchkey.benchmarks.report.Svg.Anchor;
import java.util.List;

/** Horizontal bars from zero, each with its value and a whisker for its error. */
public final class Bars extends Panel {
  /** One bar; an error of NaN draws no whisker. */
  public record Bar(String label, double value, double error, Palette colour) {
    double reach() {
      return Double.isNaN(error) ? value : value + error;
    }
  }

  private static final int PITCH = 22;
  private static final int VALUE_WIDTH = 58;

  private final List<Bar> bars;

  public Bars(String title, List<Bar> bars) {
    super(title);
    this.bars = List.copyOf(bars);
  }

  @Override
  int height() {
    return bars.size() * PITCH;
  }

  @Override
  void draw(Svg svg, int width) {
    int longestLabel = bars.stream().mapToInt(bar -> bar.label.length()).max().orElse(0);
    double left = longestLabel * Svg.CHARACTER_WIDTH + 12;
    double largest = bars.stream().mapToDouble(Bar::value).max().orElse(0);
    // A wild error is cut off, so that it cannot squash the bars.
    double end = Math.min(largest * 1.3, bars.stream().mapToDouble(Bar::reach).max().orElse(0));
    double scale = end > 0 ? (width - left - VALUE_WIDTH) / end : 0;
    double middle = PITCH / 2.0;
    for (Bar bar : bars) {
      svg.text(left - 8, middle + 4, Anchor.END, Svg.MUTED, bar.label);
      svg.box(left, middle - 8, Math.max(1, bar.value * scale), 16, bar.colour);
      double right = left + Math.min(end, bar.reach()) * scale;
      if (bar.error > 0) {
        svg.line(left + Math.max(0, bar.value - bar.error) * scale, middle, right, middle, Svg.INK);
      }
      svg.text(right + 6, middle + 4, Anchor.START, Svg.INK, Numbers.rounded(bar.value));
      middle += PITCH;
    }
  }
}
