package dev.latchkey.internal.store;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.stats.Stats;

/** What the mechanisms of one cache share. Each keeps just those that it needs. */
public record Parts<K, V>(
    Lifetimes<K, V> lifetimes,
    Entries<K, V> entries,
    Stats stats,
    Removals<K, V> removals,
    Invalidations invalidations,
    Broadcast<K> broadcast) {

  public static <K, V> Parts<K, V> of(Settings<K, V> settings) {
    Lifetimes<K, V> lifetimes = new Lifetimes<>(settings);
    Stats stats =
        new Stats(
            settings.recordStats,
            settings.statsCounter == null ? null : settings.statsCounter.get());
    return new Parts<>(
        lifetimes,
        new Entries<>(settings, lifetimes),
        stats,
        new Removals<>(settings, stats),
        new Invalidations(),
        new Broadcast<>());
  }
}
