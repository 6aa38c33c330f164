package dev.latchkey.benchmarks.jmh;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.collect.Lists;
import dev.latchkey.benchmarks.cli.Progress;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.regex.Pattern;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.results.BenchmarkResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.format.OutputFormatFactory;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Runs trials so that they can be compared: each in JVMs of its own, all with the same heap and
 * collector. The trials take turns, one fork each, so that a slow spell of the machine widens
 * everybody's error and does not lower one trial's score. The mode and the unit come from the
 * benchmark's annotations.
 */
public final class Jmh {
  /** How long each trial is measured. */
  public record Effort(int forks, int warmups, int iterations, Duration time) {}

  private static final List<String> HEAP = List.of("-Xms1g", "-Xmx1g", "-XX:+AlwaysPreTouch");

  private static final long MOST_MEGABYTES_TOGETHER = 3_200;

  static {
    // JMH otherwise refuses to have two forks at once, even if they take turns.
    System.setProperty("jmh.ignoreLock", "true");
  }

  private final Effort effort;
  private final List<String> jvmFlags;
  private final List<String> profilers;
  private final boolean verbose;
  private final Report report;

  Jmh(
      Effort effort,
      List<String> jvmFlags,
      List<String> profilers,
      boolean verbose,
      Report report) {
    this.effort = effort;
    this.jvmFlags = List.copyOf(jvmFlags);
    this.profilers = List.copyOf(profilers);
    this.verbose = verbose;
    this.report = report;
  }

  /** Returns a runner for a benchmark that needs fewer repetitions, or JVM flags of its own. */
  public Jmh atMost(int forks, int warmups, int iterations, String... moreJvmFlags) {

    var reduced =
        new Effort(
            Math.min(forks, effort.forks()),
            Math.min(warmups, effort.warmups()),
            Math.min(iterations, effort.iterations()),
            effort.time());
    return with(reduced, moreJvmFlags);
  }

  /** Returns a runner with another effort, and JVM flags that the user's own override. */
  public Jmh with(Effort other, String... moreJvmFlags) {
    List<String> flags = new ArrayList<>(List.of(moreJvmFlags));
    if (jvmFlags.stream().anyMatch(Jmh::isCollector)) {
      flags.removeIf(Jmh::isCollector);
    }
    if (jvmFlags.stream().anyMatch(flag -> flag.startsWith("-Xmx"))) {
      flags.removeIf(flag -> flag.matches("-Xm[sx].*"));
    }
    flags.addAll(jvmFlags);
    return new Jmh(other, flags, profilers, verbose, report);
  }

  private static boolean isCollector(String flag) {
    return flag.matches("-XX:\\+Use\\w+GC");
  }

  /** Returns a runner with more warm-up iterations in each fork. */
  public Jmh withMoreWarmups(int more) {
    var longer =
        new Effort(effort.forks(), effort.warmups() + more, effort.iterations(), effort.time());
    return with(longer);
  }

  public Effort effort() {
    return effort;
  }

  /**
   * Measures each trial in one fork. The forks take turns, an iteration at a time, unless their
   * heaps are too large to exist together.
   */
  public List<Measurement> runInTurns(List<Trial> trials, long heapMegabytes) {
    Jmh sized = with(effort, "-Xms" + heapMegabytes + "m", "-Xmx" + heapMegabytes + "m");
    int together = (int) Math.max(1, MOST_MEGABYTES_TOGETHER / heapMegabytes);
    List<Measurement> results = new ArrayList<>();
    for (List<Trial> group : Lists.partition(trials, together)) {
      results.addAll(Turns.take(group.stream().map(sized::turnTaking).toList()));
    }
    return results;
  }

  private IntFunction<Measurement> turnTaking(Trial trial) {
    return port -> {
      // First, so that no other profiler counts the waiting.
      var options = new OptionsBuilder().addProfiler(TurnTaker.class, String.valueOf(port));
      var measurement = new Measurement();
      measurement.addFork(fork(trial, options).getIterationResults());
      return measurement;
    };
  }

  /** Measures the trials, and returns their results in the same order. */
  public Map<Trial, Measurement> run(String title, List<Trial> trials) {
    Map<Trial, Measurement> results = new LinkedHashMap<>();
    Progress progress = report.progress(title, trials.size() * effort.forks());
    for (int round = 0; round < effort.forks(); round++) {
      for (Trial trial : trials) {
        BenchmarkResult fork = fork(trial, new OptionsBuilder());
        results
            .computeIfAbsent(trial, unused -> new Measurement())
            .addFork(fork.getIterationResults());
        String score = Numbers.rounded(fork.getPrimaryResult().getScore());
        progress.step(
            fork.getParams().getMode() == Mode.SingleShotTime
                ? trial.label()
                : trial.label() + ": " + score + " " + fork.getScoreUnit());
      }
    }
    return results;
  }

  /** Describes the method in two sentences, for a report. */
  public String method() {
    return method("of " + effort.time().toMillis() + " ms");
  }

  /** Describes the method for a benchmark whose iterations are bounded by work, not by time. */
  public String method(String iterationLength) {
    return "JMH, %s of %s warm-up and %s %s, with %s. ± or a range is the 95%% confidence interval over %s."
        .formatted(
            Numbers.count(effort.forks(), "fork"),
            effort.warmups(),
            Numbers.count(effort.iterations(), "measured iteration"),
            iterationLength,
            String.join(" ", allJvmFlags()),
            effort.forks() >= Measurement.FORKS_FOR_ERROR
                ? "the forks' means"
                : "the iterations, which leaves out how much one JVM differs from the next");
  }

  private List<String> allJvmFlags() {
    List<String> flags = new ArrayList<>(HEAP);
    if (System.getProperty("os.name").equals("Linux")) {
      // Halves the time that each fork takes to touch its heap.
      flags.add("-XX:+UseTransparentHugePages");
    }
    if (jvmFlags.stream().anyMatch(flag -> flag.startsWith("-Xmx"))) {
      flags.removeIf(flag -> flag.startsWith("-Xm"));
    }
    if (jvmFlags.stream().noneMatch(Jmh::isCollector)) {
      flags.add("-XX:+UseG1GC");
    }
    flags.addAll(jvmFlags);
    return flags;
  }

  private BenchmarkResult fork(Trial trial, ChainedOptionsBuilder options) {
    var log = new ByteArrayOutputStream();
    var format =
        OutputFormatFactory.createFormatInstance(
            new PrintStream(log, true, UTF_8), VerboseMode.NORMAL);
    try {
      var result =
          new Runner(options(trial, options).build(), format).runSingle().getAggregatedResult();
      if (verbose) {
        // At the end, since forks that take turns would mix their lines.
        System.err.print(log.toString(UTF_8));
      }
      return result;
    } catch (RunnerException failure) {
      throw new Refusal(
          "JMH could not measure %s: %s%n%s"
              .formatted(trial.label(), failure.getMessage(), log.toString(UTF_8))
              .strip(),
          failure);
    }
  }

  private ChainedOptionsBuilder options(Trial trial, ChainedOptionsBuilder start) {
    TimeValue time = TimeValue.milliseconds(effort.time().toMillis());
    String name = trial.benchmark().getCanonicalName() + "." + trial.method();
    ChainedOptionsBuilder options =
        start
            .include("^" + Pattern.quote(name) + "$")
            .threads(trial.threads())
            .forks(1)
            .warmupIterations(effort.warmups())
            .warmupTime(time)
            .measurementIterations(effort.iterations())
            .measurementTime(time)
            .jvmArgs(allJvmFlags().toArray(String[]::new))
            .shouldFailOnError(true);
    trial.parameters().forEach((parameter, value) -> options.param(parameter, value));
    for (String profiler : profilers) {
      String[] parts = profiler.split(":", 2);
      options.addProfiler(parts[0], parts.length == 2 ? parts[1] : "");
    }
    return options;
  }
}
