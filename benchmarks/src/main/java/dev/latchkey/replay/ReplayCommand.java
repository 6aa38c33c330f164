package dev.latchkey.replay;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.replay.keylog.KeyLog;
import dev.latchkey.replay.keylog.LogOptions;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run replay}. */
@Command(
    name = "replay",
    sortOptions = false,
    description = {
      "Replays key logs: which cache, and how large, for my traffic?",
      "A 2 GB heap, the default, takes 50 million requests a file and caches of 5 million entries."
    })
public final class ReplayCommand implements Runnable {
  private static final Pattern WITH_SIZES = Pattern.compile("(.+)=([\\d,]+)");

  private static final long LARGEST_WEIGHT = 1_000_000_000_000_000L;

  private record Job(Path file, List<Long> sizes) {}

  @Parameters(
      arity = "1..*",
      paramLabel = "FILE",
      description =
          "One key a line, CSV, JSON lines, an access log or redis-cli monitor output; plain, gzip, xz or zstd. - is standard input. FILE=N,N gives a file sizes of its own."
              + " @LIST reads arguments from a file.")
  List<String> files = new ArrayList<>();

  @Option(
      names = "--size",
      paramLabel = "N[,N...]",
      description = "Cache sizes, in entries, or total weights with --weight-column.")
  List<String> sizes = new ArrayList<>();

  @Option(
      names = "--caches",
      split = ",",
      paramLabel = "NAME",
      description = "Any of latchkey, caffeine, cache2k, lru and optimum (default: all).")
  List<Policy> policies = List.of(Policy.values());

  @Mixin LogOptions log = new LogOptions();
  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  private final Limits limits = Limits.ofHeap(Runtime.getRuntime().maxMemory());

  @Override
  public void run() {
    List<Job> jobs = files.stream().map(this::job).toList();
    if (jobs.stream().filter(job -> job.file.equals(KeyLog.STANDARD_INPUT)).count() > 1) {
      throw new Refusal("standard input can be read only once.");
    }
    if (log.isWeighted() && policies.stream().allMatch(policy -> policy == Policy.OPTIMUM)) {
      throw new Refusal(
          "the optimum is not known for entries of different weights. Name other --caches.");
    }
    Report report = output.open(command, "replay", "Latchkey replay");
    int steps = jobs.stream().mapToInt(job -> job.sizes.size()).sum();
    var ratios = new HitRatios(policies, report.progress("Replaying", steps));
    List<String> notes = new ArrayList<>();
    for (Job job : jobs) {
      try {
        Trace trace = read(job.file, name(job.file, jobs), notes);
        job.sizes.forEach(size -> limits.checkSize(trace, size));
        ratios.replay(trace, job.sizes);
      } catch (OutOfMemoryError tinyHeap) {
        // The limits leave out fixed costs, such as xz's dictionary, which a tiny heap cannot
        // spare.
        throw new Refusal(
            job.file + ": the heap is too small. Give a larger one, as in JAVA_OPTS=-Xmx8g.",
            tinyHeap);
      }
    }
    report.add(ratios.section("Hit ratio", "replay", notes));
    report.finish();
  }

  private Job job(String argument) {
    Matcher own = WITH_SIZES.matcher(argument);
    boolean hasSizes = own.matches() && !Files.exists(Path.of(argument));
    Path file = Path.of(hasSizes ? own.group(1) : argument);
    KeyLog.checkExists(file);
    if (!hasSizes && sizes.isEmpty()) {
      throw new Refusal("give the cache sizes to try, as in --size 1000,10000.");
    }
    String list = hasSizes ? own.group(2) : String.join(",", sizes);
    return new Job(
        file, Arrays.stream(list.split(",", -1)).map(this::size).distinct().sorted().toList());
  }

  private long size(String text) {
    long largest = log.isWeighted() ? LARGEST_WEIGHT : Integer.MAX_VALUE;
    // A leading zero is refused because "10,000" would otherwise mean two sizes.
    if (!text.strip().matches("[1-9]\\d{0,17}") || Long.parseLong(text.strip()) > largest) {
      throw new Refusal(
          "'%s' is not a size. Give whole numbers from 1 to %s without thousands separators, as in --size 1000,10000."
              .formatted(text, largest));
    }
    return Long.parseLong(text.strip());
  }

  /** Returns the file's name, or its path if another file has the same name. */
  private static String name(Path file, List<Job> jobs) {
    if (file.equals(KeyLog.STANDARD_INPUT)) {
      return KeyLog.name(file);
    }
    Path name = file.getFileName();
    boolean shared =
        jobs.stream().anyMatch(job -> !job.file.equals(file) && job.file.endsWith(name));
    return (shared ? file : name).toString();
  }

  private Trace read(Path file, String name, List<String> notes) {
    var builder = new Trace.Builder(name, limits).weighted(log.isWeighted());
    KeyLog.Reading reading = KeyLog.read(file, log, builder::add);
    List<String> remarks = new ArrayList<>(reading.notes());
    Trace trace = builder.build();
    if (trace.length() == 0) {
      throw new Refusal(
          (KeyLog.name(file) + ": it holds no keys. " + String.join(" ", remarks)).strip());
    }
    if (trace.distinctKeys() == trace.length()) {
      remarks.add("No key comes twice, so check that this is the key.");
    }
    remarks.add(
        0,
        "%s: %s, %s. %s"
            .formatted(
                name,
                Numbers.count(trace.length(), "request"),
                Numbers.count(trace.distinctKeys(), "distinct key"),
                reading.key()));
    notes.add(String.join(" ", remarks));
    return trace;
  }
}
