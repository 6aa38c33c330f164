package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Snapshots. {@link ModelTest} checks their contents under every other operation. */
class SnapshotTest extends CacheTest {
  @Test
  void iterationIsUnaffectedByWritesAndGrowthUnderIt() {
    Map<String, String> expected = new HashMap<>();
    IntStream.range(0, 5_000).forEach(i -> expected.put("key" + i, "old"));
    cache.putAll(expected);
    Map<String, String> seen = new HashMap<>();
    try (Snapshot<String, String> snapshot = cache.snapshot()) {
      for (Map.Entry<String, String> entry : snapshot.entrySet()) {
        assertThat(seen.put(entry.getKey(), entry.getValue())).isNull();
        int step = seen.size();
        cache.put("key" + step * 7 % 5_000, "new");
        cache.invalidate("key" + step * 11 % 5_000);
        IntStream.range(0, 8).forEach(i -> cache.put(step + " and " + i, "new"));
      }
    }
    assertThat(seen).isEqualTo(expected);
  }

  @Test
  void replaceAllRollsBack() {
    cache.putAll(Map.of("a", "1", "b", "2"));
    try (Snapshot<String, String> before = cache.snapshot()) {
      cache.invalidateAll();
      cache.putAll(Map.of("a", "3", "c", "4"));
      cache.replaceAll(before);
    }
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1", "b", "2"));
  }

  @Test
  void readingOneIsNoUseOfTheCacheAndItsEntriesDoNotExpire() {
    use(builder -> builder.expireAfterAccess(MINUTE));
    cache.put("a", "1");
    try (Snapshot<String, String> snapshot = cache.snapshot()) {
      ticker.advanceSeconds(59);
      assertThat(snapshot.get("a")).isEqualTo("1");
      ticker.advanceSeconds(1);
      assertThat(cache.stats().requestCount()).isZero();
      assertThat(cache.getIfPresent("a")).isNull();
      assertThat(snapshot).isEqualTo(Map.of("a", "1"));
    }
  }

  @Test
  void readThatEndsAnEntrysLifeDoesNotChangeIt() {
    use(builder -> builder.expireAfter(new ExpiryTest.Fixed(MINUTE, Duration.ZERO)));
    cache.put("a", "1");
    try (Snapshot<String, String> snapshot = cache.snapshot()) {
      assertThat(cache.getIfPresent("a")).isEqualTo("1");
      assertThat(cache.getIfPresent("a")).isNull();
      assertThat(snapshot.get("a")).isEqualTo("1");
    }
  }

  @Test
  void closedOneThrows() {
    cache.put("a", "1");
    Snapshot<String, String> snapshot = cache.snapshot();
    Iterator<String> keys = snapshot.keySet().iterator();
    snapshot.close();
    snapshot.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> snapshot.get("a"))
        .withMessageContaining("closed");
    assertThatIllegalStateException().isThrownBy(snapshot::size);
    assertThatIllegalStateException().isThrownBy(snapshot::keySet);
    assertThatIllegalStateException().isThrownBy(snapshot::values);
    assertThatIllegalStateException().isThrownBy(keys::next);
  }

  @Test
  void writersKeepOnlyWhatTheyOverwriteAndOnlyWhileItIsOpen() {
    WeakReference<String> before = putFresh();
    Snapshot<String, String> snapshot = cache.snapshot();
    WeakReference<String> during = putFresh();
    cache.invalidate("a");
    assertCollected(during);
    assertThat(snapshot.get("a")).isSameAs(before.get());
    snapshot.close();
    assertCollected(before);
  }

  @Test
  void forgottenOneIsFreedByTheGarbageCollector() {
    WeakReference<String> value = putFresh();
    Call.run(
            () -> {
              Snapshot<String, String> forgotten = cache.snapshot();
              cache.invalidate("a");
              assertThat(forgotten.containsKey("a")).isTrue();
            })
        .value();
    assertCollected(value);
  }

  private WeakReference<String> putFresh() {
    String value = new String("value".toCharArray());
    cache.put("a", value);
    return new WeakReference<>(value);
  }

  @Test
  void openSnapshotsSurviveTheRenumberingOfEpochs() {
    Settings<String, String> settings = new Settings<>();
    settings.lastEpoch = 4;
    cache = new LocalCache<>(settings);
    cache.putAll(Map.of("changed", "first", "kept", "first"));
    try (Snapshot<String, String> first = cache.snapshot()) {
      for (int i = 0; i < 20; i++) {
        cache.put("changed", "before " + i);
        try (Snapshot<String, String> latest = cache.snapshot()) {
          cache.put("changed", "after");
          assertThat(latest).isEqualTo(Map.of("changed", "before " + i, "kept", "first"));
        }
        assertThat(((LocalCache<?, ?>) cache).store.contents().snapshots.epoch()).isBetween(1, 4);
      }
      assertThat(first).isEqualTo(Map.of("changed", "first", "kept", "first"));
    }
  }
}
