package dev.latchkey.benchmarks.replay;

import dev.latchkey.benchmarks.keys.Zipf;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import java.util.Collection;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntFunction;

/** Hit ratios on seeded patterns, each of which defeats some kind of policy. */
public final class SyntheticTraces {
  private static final int REQUESTS = 400_000;
  private static final List<Integer> SIZES = List.of(500, 2_000, 8_000);

  private record Pattern(String name, String description, IntFunction<String> keyOfRequest) {}

  private SyntheticTraces() {}

  /** Replays every pattern and adds the section to the report. */
  public static void run(Collection<Policy> policies, Report report) {
    List<Pattern> patterns = patterns();
    var ratios =
        new HitRatios(policies, report.progress("Hit ratio", patterns.size() * SIZES.size()));
    var note = new StringBuilder(Numbers.whole(REQUESTS) + " requests each.");
    for (Pattern pattern : patterns) {
      var trace = new Trace.Builder(pattern.name, Limits.ofHeap(Runtime.getRuntime().maxMemory()));
      for (int request = 0; request < REQUESTS; request++) {
        trace.add(pattern.keyOfRequest.apply(request));
      }
      ratios.replay(trace.build(), SIZES);
      note.append(" " + pattern.name + ": " + pattern.description + ".");
    }
    report.add(
        ratios.section(
            "Hit ratio on synthetic traces",
            "hit-ratio",
            List.of(
                note.toString(),
                "Your own traffic says more: benchmarks/run replay FILE --size N.")));
  }

  private static List<Pattern> patterns() {
    var random = new SplittableRandom(1);
    var zipf = new Zipf(100_000, 0.9, 2);
    IntFunction<String> popular = request -> "item:" + zipf.next();
    IntFunction<String> loop = request -> "block:" + request % 10_000;
    IntFunction<String> recent =
        request -> "post:" + (request / 4 + (int) (400 * Math.log(1 - random.nextDouble())));
    return List.of(
        new Pattern("popular", "Zipf(0.9) over 100,000 keys", popular),
        new Pattern(
            "scans",
            "the same, but 10,000 requests in every 40,000 scan keys that never return",
            request -> request % 40_000 < 30_000 ? popular.apply(request) : "row:" + request),
        new Pattern("loop", "10,000 keys in a cycle", loop),
        new Pattern(
            "recent", "new keys keep coming, and interest in each fades exponentially", recent),
        new Pattern(
            "drift",
            "as popular, with a new set of keys every 50,000 requests",
            request -> request / 50_000 + popular.apply(request)),
        new Pattern(
            "phases",
            "recent and loop take turns, for 100,000 requests each",
            request -> (request / 100_000 % 2 == 0 ? recent : loop).apply(request)));
  }
}
