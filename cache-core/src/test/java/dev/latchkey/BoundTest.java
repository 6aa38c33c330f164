package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The bound is exact, and needs no background thread. */
class BoundTest extends CacheTest {
  private Policy.Eviction<String, String> eviction() {
    return cache.policy().eviction().orElseThrow();
  }

  private void weighByLength(long maximum) {
    useDirect(
        builder ->
            builder.maximumWeight(maximum).weigher((key, value) -> ((String) value).length()));
  }

  private void fill(String prefix, int count) {
    IntStream.range(0, count).forEach(i -> cache.put(prefix + i, "1"));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 100, 40_000})
  void racingWritersEvictNothingBelowTheMaximumAndEndExactlyAtIt(int maximum) {
    use(builder -> builder.maximumSize(maximum));
    fill("first", maximum);
    assertThat(cache.stats().evictionCount()).isZero();
    IntStream.range(0, 4)
        .mapToObj(i -> Call.run(() -> fill(i + " of ", 20_000)))
        .toList()
        .forEach(Call::value);
    assertThat(cache.estimatedSize()).isEqualTo(maximum);
    assertThat(cache.stats().evictionCount()).isEqualTo(80_000);
  }

  @Test
  void sizeZeroKeepsNothingButStillLoads() {
    useDirect(builder -> builder.maximumSize(0));
    cache.put("a", "1");
    assertThat(cache.get("b", key -> "2")).isEqualTo("2");
    assertThat(removals.heard).containsExactly("a=1 SIZE", "b=2 SIZE");
  }

  @Test
  void entryHeavierThanTheMaximumDisplacesNoOther() {
    weighByLength(4);
    cache.putAll(Map.of("a", "1", "b", "2"));
    cache.put("c", "heavy");
    cache.put("b", "heavy");
    assertThat(removals.heard).containsExactly("c=heavy SIZE", "b=2 REPLACED", "b=heavy SIZE");
    assertThat(eviction().weightedSize()).hasValue(1);
  }

  @Test
  void weightlessEntryIsNeverEvictedUntilItGainsWeight() {
    weighByLength(10);
    cache.put("pinned", "1");
    cache.put("pinned", "");
    fill("key", 100);
    eviction().setMaximum(0);
    assertThat(cache.asMap()).containsOnlyKeys("pinned");
    eviction().setMaximum(10);
    cache.put("pinned", "123");
    assertThat(eviction().weightOf("pinned")).hasValue(3);
    eviction().setMaximum(2);
    assertThat(cache.asMap()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void maximumCanShrinkAndGrowAtRunTime(boolean weighted) {
    use(
        builder ->
            weighted
                ? builder.maximumWeight(10).weigher((key, value) -> 1)
                : builder.maximumSize(10));
    for (int maximum : new int[] {70_000, 50, 20_000}) {
      eviction().setMaximum(maximum);
      assertThat(cache.estimatedSize()).isLessThanOrEqualTo(maximum);
      fill("for " + maximum, 80_000);
      assertThat(cache.estimatedSize()).isEqualTo(maximum);
      checkInvariants();
    }
    cache.invalidateAll();
    assertThat(eviction().getMaximum()).isEqualTo(20_000);
  }

  @Test
  void hugeMaximumsCostNothingUpFront() {
    List<Cache<Integer, Integer>> caches =
        IntStream.range(0, 2_000)
            .mapToObj(
                i -> Latchkey.newBuilder().maximumSize(Long.MAX_VALUE).<Integer, Integer>build())
            .toList();
    caches.forEach(each -> each.put(1, 1));
    assertThat(caches).allMatch(each -> each.estimatedSize() == 1);
  }

  @Test
  void expiredEntriesLeaveBeforeCurrentOnes() {
    useDirect(builder -> builder.maximumSize(2).expireAfterWrite(MINUTE));
    cache.put("old", "1");
    ticker.advanceSeconds(30);
    cache.put("young", "2");
    IntStream.range(0, 10).forEach(i -> cache.getIfPresent("old"));
    ticker.advanceSeconds(30);
    cache.put("new", "3");
    assertThat(removals.heard).containsExactly("old=1 EXPIRED");
  }

  @Test
  void hottestAndColdestRankByUse() {
    use(builder -> builder.maximumSize(100));
    fill("key", 50);
    IntStream.range(0, 10).forEach(i -> cache.getIfPresent("key7"));
    assertThat(eviction().hottest(1)).containsOnlyKeys("key7");
    assertThat(eviction().coldest(49)).hasSize(49).doesNotContainKey("key7");
  }

  @Test
  void removedKeyAndValueAreLetGo() {
    use(
        builder ->
            builder.maximumSize(100).expireAfterWrite(HOUR).tags((key, value) -> Set.of("tag")));
    fill("key", 50);
    WeakReference<String> reference =
        Call.start(
                () -> {
                  String both = new String("both".toCharArray());
                  cache.get(both, key -> key);
                  return new WeakReference<>(both);
                })
            .value();
    cache.invalidate("both");
    assertCollected(reference);
  }

  @Test
  void weightThatWasFreedIsFreeAtOnceForOtherWriters() {
    // A link's listener runs between a writer's change and its settling.
    weighByLength(10);
    cache.put("small", "1");
    cache.put("heavy", "123456");
    AtomicBoolean first = new AtomicBoolean(true);
    cache
        .policy()
        .link(
            new Link.Listener<>() {
              @Override
              public void onKey(String key) {
                if (first.getAndSet(false)) {
                  Call.run(() -> cache.put("heavy", "654321")).value();
                }
              }

              @Override
              public void onTag(String tag) {}

              @Override
              public void onAll() {}
            });
    cache.invalidate("heavy");
    assertThat(cache.asMap()).isEqualTo(Map.of("small", "1", "heavy", "654321"));
  }
}
