package dev.latchkey.replay;

import dev.latchkey.benchmarks.keys.Zipf;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import java.util.Collection;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Hit ratios on seeded patterns, each of which defeats some kind of policy. */
public final class SyntheticTraces {
  private static final int REQUESTS = 400_000;
  private static final List<Long> SIZES = List.of(500L, 2_000L, 8_000L);

  /** About the mean weight of the weighted pattern, whose sizes are multiplied by it. */
  private static final int TYPICAL_WEIGHT = 10_000;

  private static final int HAND_OVER_PUTS = 200;
  private static final int LIFETIME_REQUESTS = 20_000;

  private record Pattern(String name, String description, Consumer<Trace.Builder> requests) {
    static Pattern ofKeys(String name, String description, IntFunction<String> keyOfRequest) {
      return new Pattern(
          name, description, trace -> repeat(request -> trace.add(keyOfRequest.apply(request))));
    }
  }

  private static void repeat(IntConsumer request) {
    IntStream.range(0, REQUESTS).forEach(request);
  }

  private SyntheticTraces() {}

  /** Replays every pattern and adds the section to the report. */
  public static void run(Collection<Policy> policies, Report report) {
    List<Pattern> patterns = patterns();
    var ratios =
        new HitRatios(policies, report.progress("Hit ratio", patterns.size() * SIZES.size()));
    var note = new StringBuilder(Numbers.whole(REQUESTS) + " requests each.");
    for (Pattern pattern : patterns) {
      var trace = new Trace.Builder(pattern.name, Limits.ofHeap(Runtime.getRuntime().maxMemory()));
      pattern.requests.accept(trace);
      Trace built = trace.build();
      ratios.replay(
          built,
          SIZES.stream().map(size -> built.isWeighted() ? size * TYPICAL_WEIGHT : size).toList());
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
        Pattern.ofKeys("popular", "Zipf(0.9) over 100,000 keys", popular),
        Pattern.ofKeys(
            "scans",
            "the same, but 10,000 requests in every 40,000 scan keys that never return",
            request -> request % 40_000 < 30_000 ? popular.apply(request) : "row:" + request),
        Pattern.ofKeys("loop", "10,000 keys in a cycle", loop),
        Pattern.ofKeys(
            "recent", "new keys keep coming, and interest in each fades exponentially", recent),
        Pattern.ofKeys(
            "drift",
            "as popular, with a new set of keys every 50,000 requests",
            request -> request / 50_000 + popular.apply(request)),
        Pattern.ofKeys(
            "phases",
            "recent and loop take turns, for 100,000 requests each",
            request -> (request / 100_000 % 2 == 0 ? recent : loop).apply(request)),
        new Pattern(
            "hand-over",
            "each key is put once and read "
                + HAND_OVER_PUTS
                + " puts later, and a miss stores nothing",
            trace -> repeat(request -> handOver(trace, request))),
        new Pattern(
            "weighted",
            "as popular, with weights from 100 to 100,000 bytes",
            trace -> repeat(request -> weighted(trace.weighted(true), zipf.next()))),
        new Pattern(
            "expiring",
            "as popular, and an entry expires "
                + Numbers.whole(LIFETIME_REQUESTS)
                + " requests after it is stored",
            trace ->
                repeat(
                    request ->
                        trace.expiringAfter(LIFETIME_REQUESTS).add(popular.apply(request)))));
  }

  private static void handOver(Trace.Builder trace, int request) {
    int newest = request / 2;
    if (request % 2 == 0) {
      trace.add("result:" + newest, Trace.Action.PUT);
    } else {
      trace.add("result:" + (newest - HAND_OVER_PUTS), Trace.Action.PEEK);
    }
  }

  /** Gives each key a weight of its own, evenly spread over the powers of ten. */
  private static void weighted(Trace.Builder trace, int rank) {
    trace.add("file:" + rank, (int) Math.pow(10, new SplittableRandom(rank).nextDouble(2, 5)));
  }
}
