package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Expiry;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.testing.FakeTicker;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The work of a sweep, counted in looks at a region of the table. */
class SweepCostTest {
  private static final int ENTRIES = 10_000;

  @Test
  void sweepAmidCloseDeadlinesDoesNotLookAgainAtTheEntriesThatStay() {
    assertThat(looksToRemove(ENTRIES / 2))
        .isLessThanOrEqualTo(looksToRemove(ENTRIES))
        .as("looks, at some ten entries each")
        .isBetween(ENTRIES / 50, ENTRIES / 4);
  }

  /** The deadlines are a nanosecond apart. */
  private static int looksToRemove(int count) {
    FakeTicker ticker = new FakeTicker();
    Settings<Integer, Integer> settings = new Settings<>();
    settings.ticker = ticker;
    settings.maxSegments = 1;
    settings.expiry = Expiry.writing((key, value) -> Duration.ofHours(1).plusNanos(key));
    LocalCache<Integer, Integer> cache = new LocalCache<>(settings);
    IntStream.rangeClosed(1, ENTRIES).forEach(key -> cache.put(key, key));
    ticker.advance(Duration.ofHours(1).plusNanos(count));
    int looks = 0;

    Segment<Integer, Integer> segment = cache.store.lock(0);
    while (segment.expirations.expire(ticker.read(), 1) > 0) {
      looks++;
    }
    cache.store.unlock(segment);

    assertThat(cache.estimatedSize()).isEqualTo(ENTRIES - count);
    return looks;
  }
}
