package dev.latchkey.internal.stats;

import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** A cache's live counters. When statistics are off, every method does nothing. */
@SuppressWarnings("EnumOrdinal") // An array by ordinal keeps map lookups off the hit path.
public final class Stats {
  private final LongAdder @Nullable [] adders;

  public Stats(boolean enabled) {
    adders = enabled ? new LongAdder[Counter.values().length] : null;
    if (adders != null) {
      Arrays.setAll(adders, index -> new LongAdder());
    }
  }

  public boolean isEnabled() {
    return adders != null;
  }

  /** Returns a counter itself, for the hit path; null if statistics are off. */
  public @Nullable LongAdder adder(Counter counter) {
    return adders == null ? null : adders[counter.ordinal()];
  }

  public void count(Counter counter) {
    add(counter, 1);
  }

  public void add(Counter counter, long amount) {
    if (adders != null) {
      adders[counter.ordinal()].add(amount);
    }
  }

  public void countRemoval(RemovalCause cause, int weight) {
    if (adders != null) {
      count(Counter.of(cause));
      if (cause.wasEvicted()) {
        add(Counter.EVICTION_WEIGHT, weight);
      }
    }
  }

  public CacheStats read() {
    Map<Counter, Long> counts = new EnumMap<>(Counter.class);
    for (Counter counter : Counter.values()) {
      // A sum taken while a level moves can see the fall without the rise.
      counts.put(counter, adders == null ? 0 : Math.max(0, adders[counter.ordinal()].sum()));
    }
    return new Counts(counts);
  }
}
