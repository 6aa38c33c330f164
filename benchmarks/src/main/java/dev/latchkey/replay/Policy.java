package dev.latchkey.replay;

import dev.latchkey.benchmarks.report.Palette;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** What a trace is replayed through: look the key up, and store it on a miss. */
public enum Policy {
  LATCHKEY("Latchkey", Palette.BLUE),
  CAFFEINE("Caffeine", Palette.ORANGE),
  CACHE2K("cache2k", Palette.GREEN),
  LRU("LRU", Palette.GREY),
  OPTIMUM("Optimum", Palette.BLACK);

  final String label;
  final Palette colour;

  Policy(String label, Palette colour) {
    this.label = label;
    this.colour = colour;
  }

  /** Returns the policies of the caches with these labels, and the two that frame them. */
  public static List<Policy> among(List<String> caches) {
    return Arrays.stream(values())
        .filter(policy -> policy == LRU || policy == OPTIMUM || caches.contains(policy.label))
        .toList();
  }

  /** Replays a trace from a cold start. */
  Hits replay(Trace trace, long size) {
    // Room for twice the keys is as good as any more, and spares a sketch sized by the maximum.
    long bound = trace.isWeighted() ? size : Math.min(size, 2L * trace.distinctKeys());
    var now = new AtomicLong();
    return switch (this) {
      case LATCHKEY -> replay(trace, ReplayCache.latchkey(trace, bound, now::get), now);
      case CAFFEINE -> replay(trace, ReplayCache.caffeine(trace, bound, now::get), now);
      case LRU -> replay(trace, ReplayCache.lru(trace, bound, now::get), now);
      // Its expiry is driven by a timer thread, which a replay cannot wait for.
      case CACHE2K ->
          trace.lifetime().isPresent()
              ? Hits.NONE
              : replay(trace, ReplayCache.cache2k(trace, bound), now);
      case OPTIMUM -> trace.isPlain() ? optimum(trace, (int) bound) : Hits.NONE;
    };
  }

  private static Hits optimum(Trace trace, int size) {
    double percent = 100.0 * Optimum.hits(trace, size) / trace.length();
    return new Hits(percent, percent);
  }

  private static Hits replay(Trace trace, ReplayCache cache, AtomicLong now) {
    long lookups = 0;
    long hits = 0;
    long weightLookedUp = 0;
    long weightHit = 0;
    for (int request = 0; request < trace.length(); request++) {
      now.setPlain(request * Trace.STEP.toNanos());
      Trace.Key key = trace.key(request);
      Trace.Action action = trace.action(request);
      int weight = trace.weight(request);
      if (action != Trace.Action.PUT) {
        lookups++;
        weightLookedUp += weight;
        if (cache.lookUp().apply(key) != null) {
          hits++;
          weightHit += weight;
          continue;
        }
      }
      if (action != Trace.Action.PEEK) {
        cache.store().accept(key, weight);
      }
    }
    cache.release().run();
    return new Hits(100.0 * hits / lookups, 100.0 * weightHit / weightLookedUp);
  }
}
