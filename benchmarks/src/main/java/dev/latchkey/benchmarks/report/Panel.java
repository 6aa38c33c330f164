package dev.latchkey.benchmarks.report;

/** One plot of a chart, with a scale of its own. */
public abstract sealed class Panel permits Bars, Lines {
  final String title;

  Panel(String title) {
    this.title = title;
  }

  abstract int height();

  /** Draws the plot below its title, from the origin. */
  abstract void draw(Svg svg, int width);
}
