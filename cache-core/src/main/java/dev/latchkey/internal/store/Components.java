package dev.latchkey.internal.store;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.stats.Stats;
import org.jspecify.annotations.Nullable;

/** What the mechanisms of one cache share. Each keeps just those that it needs. */
public record Components<K, V>(
    ExpiryRules<K, V> lifetimes,
    EntryFactory<K, V> entries,
    Stats stats,
    Removals<K, V> removals,
    Invalidations invalidations,
    Broadcast<K> broadcast) {

  public @Nullable SizeAdvice advice() {
    return stats.advice();
  }

  public static <K, V> Components<K, V> of(Settings<K, V> settings) {
    ExpiryRules<K, V> lifetimes = new ExpiryRules<>(settings);
    Stats stats =
        new Stats(
            settings.recordStats,
            settings.statsCounter == null ? null : settings.statsCounter.get(),
            settings.recordSizeAdvice && settings.maximum != Settings.UNSET
                ? new SizeAdvice(
                    settings.maximum,
                    settings.weigher != null,
                    lifetimes.isTimed(),
                    lifetimes.refreshes())
                : null);
    return new Components<>(
        lifetimes,
        new EntryFactory<>(settings, lifetimes),
        stats,
        new Removals<>(settings, stats),
        new Invalidations(),
        new Broadcast<>());
  }
}
