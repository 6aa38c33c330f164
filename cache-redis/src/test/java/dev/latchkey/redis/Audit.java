package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Ticker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * Measures how long caches keep what another has invalidated. Each write has a key of its own, so
 * that a later message cannot make up for a missing one.
 */
final class Audit {
  private record Stale(Cache<Object, Object> cache, Long key, long since) {}

  private final Ticker clock;
  private final List<Stale> watched = new ArrayList<>();
  private long keys;
  private long worst;

  Audit(Ticker clock) {
    this.clock = clock;
  }

  /** Has each cache invalidate a key that all have just loaded. */
  void write(List<Cache<Object, Object>> caches) {
    for (Cache<Object, Object> writer : caches) {
      Long key = keys++;
      caches.forEach(reader -> reader.get(key, unused -> "old"));
      writer.invalidate(key);
      long now = clock.read();
      caches.forEach(reader -> watched.add(new Stale(reader, key, now)));
    }
  }

  /** Reads every invalidated key that was still held, and returns whether all are gone now. */
  boolean read() {
    long now = clock.read();
    watched.removeIf(stale -> stale.cache().getIfPresent(stale.key()) == null);
    watched.forEach(stale -> worst = Math.max(worst, now - stale.since()));
    return watched.isEmpty();
  }

  /** Returns the time of the oldest invalidation that has not been seen to take effect, or now. */
  long oldest() {
    return watched.isEmpty() ? clock.read() : watched.get(0).since();
  }

  /** Returns the longest time after its invalidation that any value was returned. */
  Duration worstStaleness() {
    return Duration.ofNanos(worst);
  }
}
