package dev.latchkey.benchmarks.grid;

import java.time.Duration;
import java.util.Locale;

/** One call, on a cache of one maximum, by one number of threads. */
record GridCell(Call call, int maximum, int threads) {
  static final GridCell BUILD = new GridCell(Call.BUILD, 1_000, 1);

  /** Above this a cache takes long to fill, and each collection of garbage takes long too. */
  private static final int LARGE = 100_000;

  /** Reads what {@link #name} returns. */
  static GridCell named(String name) {
    String[] parts = name.split("/", -1);
    return new GridCell(
        Call.valueOf(parts[0].toUpperCase(Locale.ROOT).replace('-', '_')),
        Integer.parseInt(parts[1]),
        Integer.parseInt(parts[2]));
  }

  /** Returns the name in tables and for {@code --only}, such as "get/1000/32". */
  String name() {
    return call + "/" + maximum + "/" + threads;
  }

  boolean isLarge() {
    return maximum > LARGE;
  }

  /** Returns the cell whose cache this one uses: a large cache is filled only once. */
  GridCell owner() {
    return isLarge() ? new GridCell(call, maximum, 1) : this;
  }

  /** Lengthens a turn so that it spans collections, or lets every thread have a core in it. */
  Duration turn(Duration shortest) {
    boolean crowded = threads > Runtime.getRuntime().availableProcessors();
    return shortest.multipliedBy(isLarge() ? 3 : crowded ? 2 : 1);
  }
}
