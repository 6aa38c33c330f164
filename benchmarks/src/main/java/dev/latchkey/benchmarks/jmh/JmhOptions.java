package dev.latchkey.benchmarks.jmh;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.report.Report;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options of every command that runs JMH; a picocli mixin. */
public final class JmhOptions {
  @Option(names = "--full", description = "Run the long form, with enough forks to quote.")
  boolean full;

  @Option(
      names = "--only",
      paramLabel = "REGEX",
      description = "Run only the rows whose whole name matches, such as 'read|churn.*'.")
  @Nullable Pattern only;

  @Option(
      names = "--threads",
      split = ",",
      paramLabel = "N",
      description = "Thread counts (default: 2; with --full: 1,2,8).")
  List<Integer> threads = new ArrayList<>();

  @Option(
      names = "--forks",
      paramLabel = "N",
      description =
          "JVMs for each figure (default: 1; with --full: 5). Throughput rows take as many as --budget allows, unless this is given.")
  @Nullable Integer forks;

  @Option(
      names = "--warmups",
      paramLabel = "N",
      description =
          "Warm-up iterations in each fork (default: 3; throughput rows: 1, after the JIT compiler has finished).")
  @Nullable Integer warmups;

  @Option(
      names = "--iterations",
      paramLabel = "N",
      description = "Measured iterations in each fork (default: 5; throughput rows: 4).")
  @Nullable Integer iterations;

  @Option(
      names = "--time",
      paramLabel = "TIME",
      converter = TimeConverter.class,
      description =
          "Length of an iteration, such as 200ms or 2s (default: 400ms; throughput rows: 80ms).")
  @Nullable Duration time;

  @Option(
      names = "--profiler",
      paramLabel = "NAME[:OPTIONS]",
      description = "A JMH profiler, such as gc or stack:lines=3; shows JMH's output. Repeatable.")
  List<String> profilers = new ArrayList<>();

  @Option(
      names = "--jvm",
      paramLabel = "FLAG",
      description = "A flag for the measured JVMs, such as --jvm=-XX:+UseZGC. Repeatable.")
  List<String> jvmFlags = new ArrayList<>();

  @Option(names = "--verbose", description = "Show JMH's own output.")
  boolean verbose;

  /** Whether the long form was asked for. */
  public boolean full() {
    return full;
  }

  /** Whether {@code --forks} was given. */
  public boolean fixesForks() {
    return forks != null;
  }

  /** Whether {@code --threads} was given. */
  public boolean fixesThreads() {
    return !threads.isEmpty();
  }

  /** Whether to run a row: as {@code --only} says, or else by the form of the run. */
  public boolean selects(String row, boolean inShortForm) {
    return only == null ? full || inShortForm : only.matcher(row).matches();
  }

  /** Returns the thread counts asked for, or the default of this form of the run. */
  public List<Integer> threads() {
    return threadsOr(full ? List.of(1, 2, 8) : List.of(2));
  }

  /** Returns the thread counts asked for, or the given ones. */
  public List<Integer> threadsOr(List<Integer> defaults) {
    return threads.isEmpty() ? defaults : threads.stream().distinct().toList();
  }

  /** Checks the options and returns a runner that shows its progress beside the report. */
  public Jmh runner(Report report) {
    return runner(report, new Jmh.Effort(full ? 5 : 1, 3, 5, Duration.ofMillis(400)));
  }

  /** As {@link #runner(Report)}, with other defaults for the options that were not given. */
  public Jmh runner(Report report, Jmh.Effort defaults) {
    var effort =
        new Jmh.Effort(
            Objects.requireNonNullElse(forks, defaults.forks()),
            Objects.requireNonNullElse(warmups, defaults.warmups()),
            Objects.requireNonNullElse(iterations, defaults.iterations()),
            Objects.requireNonNullElse(time, defaults.time()));
    threads.forEach(count -> requireAtLeast(1, count, "--threads"));
    requireAtLeast(1, effort.forks(), "--forks");
    requireAtLeast(0, effort.warmups(), "--warmups");
    requireAtLeast(1, effort.iterations(), "--iterations");
    return new Jmh(effort, jvmFlags, profilers, verbose || !profilers.isEmpty(), report);
  }

  private static void requireAtLeast(int least, int value, String option) {
    if (value < least) {
      throw new Refusal(option + " must be at least " + least + ", not " + value + ".");
    }
  }

  /** Reads a time with its unit. */
  public static final class TimeConverter implements ITypeConverter<Duration> {
    private static final Pattern TIME = Pattern.compile("([1-9]\\d{0,8}) ?(ms|s|m)");

    @Override
    public Duration convert(String text) {
      Matcher matcher = TIME.matcher(text);
      if (!matcher.matches()) {
        throw new TypeConversionException("'" + text + "' is not a time such as 200ms, 2s or 10m");
      }
      long amount = Long.parseLong(matcher.group(1));
      return switch (matcher.group(2)) {
        case "m" -> Duration.ofMinutes(amount);
        case "s" -> Duration.ofSeconds(amount);
        default -> Duration.ofMillis(amount);
      };
    }
  }
}
