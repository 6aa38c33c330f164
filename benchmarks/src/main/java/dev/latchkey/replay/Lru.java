package dev.latchkey.replay;

import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Evicts the least recently used entry. It refuses one that could never fit. */
final class Lru {
  private record Entry(int weight, long storedAt) {}

  private final Map<Integer, Entry> byRecency =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);
  private final long maximum;
  private final long lifetime;
  private final LongSupplier clock;
  private long total;

  Lru(long maximum, long lifetime, LongSupplier clock) {
    this.maximum = maximum;
    this.lifetime = lifetime;
    this.clock = clock;
  }

  @Nullable Integer lookUp(Trace.Key key) {
    Entry entry = byRecency.get(key.number());
    return entry == null || clock.getAsLong() - entry.storedAt >= lifetime ? null : entry.weight;
  }

  void store(Trace.Key key, int weight) {
    if (weight > maximum) {
      return;
    }
    Entry replaced = byRecency.put(key.number(), new Entry(weight, clock.getAsLong()));
    total += weight - (replaced == null ? 0L : replaced.weight);
    for (Iterator<Entry> oldest = byRecency.values().iterator(); total > maximum; oldest.remove()) {
      total -= oldest.next().weight;
    }
  }
}
