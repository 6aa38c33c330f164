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

  @Test
  void insertIntoAFullCacheWhoseDeadlinesWereAllPutOffLeavesMostRegionsUnvisited() {
    FakeTicker ticker = new FakeTicker();
    Settings<Integer, Integer> settings = new Settings<>();
    settings.ticker = ticker;
    settings.segments = 1;
    settings.maximum = ENTRIES;
    settings.expireAfterAccess = Duration.ofSeconds(10).toNanos();
    LocalCache<Integer, Integer> cache = new LocalCache<>(settings);
    IntStream.range(0, ENTRIES).forEach(key -> cache.put(key, key));
    ticker.advanceSeconds(6);
    IntStream.range(0, ENTRIES).forEach(cache::getIfPresent);
    ticker.advanceSeconds(6);

    cache.put(-1, 0);

    Segment<Integer, Integer> segment = cache.store.lock(0);
    int left = segment.expirations.expire(ticker.read(), Integer.MAX_VALUE);
    cache.store.unlock(segment);
    assertThat(left).as("regions still due, of 1,024").isGreaterThan(800);
    assertThat(cache.estimatedSize()).isEqualTo(ENTRIES);
  }

  /** The deadlines are a nanosecond apart. */
  private static int looksToRemove(int count) {
    FakeTicker ticker = new FakeTicker();
    Settings<Integer, Integer> settings = new Settings<>();
    settings.ticker = ticker;
    settings.segments = 1;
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
