package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.keys.KeyType;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that only the throughput rows have; a picocli mixin. */
public final class ThroughputOptions {
  private static final int SMALLEST = 100;
  private static final int LARGEST = 1_000_000;

  private static final Duration BASE_BUDGET = Duration.ofSeconds(15);

  private static final Duration ROW_BUDGET = Duration.ofSeconds(9);
  private static final Duration FULL_ROW_BUDGET = Duration.ofSeconds(60);

  @Option(
      names = "--budget",
      paramLabel = "TIME",
      converter = JmhOptions.TimeConverter.class,
      description =
          "Time for the throughput rows at each thread count, such as 90s or 15m. They stop sooner if every ratio is good to a tenth (default: 3m for the overview, and about 10s for each other row; with --full: 60s).")
  @Nullable Duration budget;

  @Option(
      names = "--keys",
      paramLabel = "KIND",
      description =
          "Keys of the throughput rows: ${COMPLETION-CANDIDATES} (default: strings in the service rows, otherwise scattered).")
  @Nullable KeyType keys;

  @Option(
      names = "--size",
      paramLabel = "N",
      description =
          "The caches' maximum in the throughput rows; the number of keys follows (default: 10000 in the service rows, otherwise 65536).")
  @Nullable Integer size;

  /** Refuses options that make no sense. */
  public void check() {
    if (size != null) {
      checkSize(size, "--size");
    }
  }

  /** Refuses a maximum that the benchmarks are not made for. */
  public static void checkSize(int size, String option) {
    if (size < SMALLEST || size > LARGEST) {
      throw new Refusal(
          option + " must be from " + SMALLEST + " to " + LARGEST + ", not " + size + ".");
    }
  }

  /** Whether the rows' keys or size were chosen. */
  public boolean changesTraffic() {
    return keys != null || size != null;
  }

  Traffic traffic(Workload row) {
    return row.traffic(keys, size);
  }

  Duration budget(int rows, JmhOptions options) {
    return budgetOr(
        (options.full() ? FULL_ROW_BUDGET : ROW_BUDGET).multipliedBy(rows).plus(BASE_BUDGET),
        options);
  }

  /** Returns the budget that was asked for. Without one, {@code --forks} leaves none. */
  public Duration budgetOr(Duration usual, JmhOptions options) {
    if (budget != null) {
      return budget;
    }
    return options.fixesForks() ? Duration.ZERO : usual;
  }
}
