package dev.latchkey.benchmarks.replay;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.report.Palette;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What a trace is replayed through: look the key up, and store it on a miss. */
public enum Policy {
  LATCHKEY(Contender.LATCHKEY),
  CAFFEINE(Contender.CAFFEINE),
  CACHE2K(Contender.CACHE2K),
  LRU("LRU", Palette.GREY),
  OPTIMUM("Optimum", Palette.BLACK);

  final String label;
  final Palette colour;

  private final @Nullable Contender cache;

  Policy(Contender cache) {
    this.cache = cache;
    label = cache.label();
    colour = cache.colour();
  }

  Policy(String label, Palette colour) {
    cache = null;
    this.label = label;
    this.colour = colour;
  }

  /** Returns the policies of the given caches, and the two that frame them. */
  public static List<Policy> among(List<Contender> caches) {
    return Arrays.stream(values())
        .filter(policy -> policy.cache == null || caches.contains(policy.cache))
        .toList();
  }

  /** Returns hits as a percentage of all requests, from a cold start. */
  double hitRatio(Trace trace, int size) {
    int hits =
        cache != null
            ? hits(cache, trace, size)
            : this == LRU ? lruHits(trace, size) : Optimum.hits(trace, size);
    return 100.0 * hits / trace.length();
  }

  private static int hits(Contender contender, Trace trace, int size) {
    int hits = 0;
    // Room for twice the keys is as good as any more, and spares a sketch sized by the maximum.
    int bound = (int) Math.min(size, 2L * trace.distinctKeys());
    try (Subject cache = contender.createForReplay(bound)) {
      for (int request = 0; request < trace.length(); request++) {
        Trace.Key key = trace.key(request);
        if (cache.getIfPresent(key) != null) {
          hits++;
        } else {
          cache.put(key, key);
        }
      }
    }
    return hits;
  }

  private static int lruHits(Trace trace, int size) {
    int hits = 0;
    Map<Integer, Boolean> byRecency = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);
    for (int request = 0; request < trace.length(); request++) {
      if (byRecency.put(trace.number(request), true) != null) {
        hits++;
      } else if (byRecency.size() > size) {
        byRecency.remove(byRecency.keySet().iterator().next());
      }
    }
    return hits;
  }
}
