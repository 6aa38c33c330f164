package dev.latchkey;

import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Policy.CacheEntry;
import dev.latchkey.Policy.Eviction;
import dev.latchkey.Policy.FixedExpiration;
import dev.latchkey.Policy.FixedRefresh;
import dev.latchkey.Policy.VarExpiration;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Looking into a running cache, and changing its rules. The clock wraps during each test. */
class PolicyTest extends CacheTest {
  private static final Duration NEVER = Duration.ofNanos(Long.MAX_VALUE);

  /** Writes a, b and c, ten seconds apart, and waits ten more. */
  private void writeThree() {
    for (String key : List.of("a", "b", "c")) {
      cache.put(key, key);
      ticker.advanceSeconds(10);
    }
  }

  @Test
  void entryOfAPlainCacheNeverExpires() {
    cache.put("a", "1");
    CacheEntry<String, String> entry = cache.policy().getEntryIfPresentQuietly("a");
    assertThat(entry).isEqualTo(Map.entry("a", "1")).hasSameHashCodeAs(Map.entry("a", "1"));
    assertThat(entry.weight()).isEqualTo(1);
    assertThat(List.of(entry.expiresAfter(), entry.refreshableAfter())).containsOnly(NEVER);
    assertThatThrownBy(() -> entry.setValue("2")).isInstanceOf(UnsupportedOperationException.class);
    assertThat(cache.policy().getEntryIfPresentQuietly("b")).isNull();
    assertThat(cache.policy().refreshesByAge()).isFalse();
    assertThat(cache.stats().requestCount()).isZero();
  }

  @Test
  void entryShowsItsWeightAndTimesWithoutBeingUsed() {
    use(
        builder ->
            builder
                .maximumWeight(100)
                .weigher((key, value) -> 7)
                .expireAfterAccess(MINUTE)
                .refreshAfterWrite(15, SECONDS));
    writeThree();
    CacheEntry<String, String> entry = cache.policy().getEntryIfPresentQuietly("a");
    assertThat(entry.weight()).isEqualTo(7);
    assertThat(entry.snapshotAt()).isEqualTo(ticker.read());
    assertThat(entry.expiresAfter()).hasSeconds(30);
    assertThat(entry.refreshableAfter()).hasSeconds(-15);
    ticker.advanceSeconds(30);
    assertThat(cache.policy().getEntryIfPresentQuietly("a")).isNull();
  }

  @Test
  void entryShowsItsOwnRefreshTime() {
    use(builder -> builder.refreshAfter((key, value) -> key.equals("a") ? MINUTE : HOUR));
    writeThree();
    CacheEntry<String, String> entry = cache.policy().getEntryIfPresentQuietly("a");
    assertThat(entry.refreshableAfter()).hasSeconds(30);
    assertThat(entry.expiresAfter()).isEqualTo(NEVER);
    assertThat(cache.policy().refreshesByAge()).isTrue();
    assertThat(cache.policy().refreshAfterWrite()).isEmpty();
  }

  @Test
  void eachFixedRuleOrdersByItsOwnAge() {
    use(builder -> builder.expireAfterWrite(HOUR).expireAfterAccess(MINUTE));
    writeThree();
    assertThat(cache.getIfPresent("a")).isNotNull();
    FixedExpiration<String, String> written = cache.policy().expireAfterWrite().orElseThrow();
    FixedExpiration<String, String> used = cache.policy().expireAfterAccess().orElseThrow();
    assertThat(written.oldest(2).keySet()).containsExactly("a", "b");
    assertThat(written.youngest(9).keySet()).containsExactly("c", "b", "a");
    assertThat(used.oldest(9).keySet()).containsExactly("b", "c", "a");
    assertThat(used.<List<String>>youngest(entries -> entries.map(Map.Entry::getKey).toList()))
        .containsExactly("a", "c", "b");
    assertThat(used.youngest(0)).isEmpty();
    assertThat(written.ageOf("a", SECONDS)).hasValue(30);
    assertThat(written.ageOf("absent", SECONDS)).isEmpty();
    assertThat(written.getExpiresAfter(MINUTES)).isEqualTo(60);
    assertThatIllegalArgumentException().isThrownBy(() -> used.oldest(-1));
    ticker.advanceSeconds(45);
    assertThat(written.oldest(9).keySet()).containsExactly("a", "c");
  }

  @Test
  void changedLifetimeAppliesToEntriesThatArePresent() {
    useDirect(builder -> builder.expireAfterWrite(MINUTE));
    writeThree();
    FixedExpiration<String, String> rule = cache.policy().expireAfterWrite().orElseThrow();
    rule.setExpiresAfter(25, SECONDS);
    assertThat(cache.asMap()).containsOnlyKeys("b", "c");
    assertThat(removals.heard).containsExactly("a=a EXPIRED");
    rule.setExpiresAfter(HOUR);
    assertThat(rule.getExpiresAfter()).isEqualTo(HOUR);
    assertThat(rule.ageOf("b", SECONDS)).hasValue(20);
    cache.put("d", "d");
    ticker.advance(HOUR.minusSeconds(20));
    assertThat(cache.asMap()).containsOnlyKeys("c", "d");
    assertThatIllegalArgumentException().isThrownBy(() -> rule.setExpiresAfter(-1, SECONDS));
  }

  @Test
  void changingOneOfTwoRulesLeavesTheOther() {
    use(builder -> builder.expireAfterWrite(MINUTE).expireAfterAccess(MINUTE));
    writeThree();
    assertThat(cache.getIfPresent("a")).isNotNull();
    cache.policy().expireAfterAccess().orElseThrow().setExpiresAfter(15, SECONDS);
    assertThat(cache.asMap()).containsOnlyKeys("a", "c");
    cache.policy().expireAfterAccess().orElseThrow().setExpiresAfter(HOUR);
    ticker.advanceSeconds(30);
    assertThat(cache.asMap()).containsOnlyKeys("c");
  }

  @Test
  void changedRefreshAgeAppliesToEntriesThatArePresent() {
    useDirect(builder -> builder.refreshAfterWrite(HOUR));
    writeThree();
    FixedRefresh<String, String> rule = cache.policy().refreshAfterWrite().orElseThrow();
    rule.setRefreshesAfter(25, SECONDS);
    assertThat(rule.getRefreshesAfter(SECONDS)).isEqualTo(25);
    assertThat(rule.ageOf("b", SECONDS)).hasValue(20);
    assertThat(cache.get("a", key -> "new")).isEqualTo("new");
    assertThat(cache.get("b", key -> "new")).isEqualTo("b");
    assertThatIllegalArgumentException().isThrownBy(() -> rule.setRefreshesAfter(Duration.ZERO));
  }

  @Test
  void variableLifetimesAreSetComputedAndOrdered() {
    use(builder -> builder.expireAfter(Expiry.writing((key, value) -> MINUTE)));
    VarExpiration<String, String> rule = cache.policy().expireVariably().orElseThrow();
    assertThat(rule.put("a", "1", 5, MINUTES)).isNull();
    assertThat(rule.putIfAbsent("b", "2", 1, SECONDS)).isNull();
    assertThat(rule.compute("c", (key, old) -> old + "3", HOUR)).isEqualTo("null3");
    assertThat(rule.oldest(9).keySet()).containsExactly("b", "a", "c");
    rule.setExpiresAfter("b", 90, MINUTES);
    assertThat(rule.youngest(2).keySet()).containsExactly("b", "c");
    assertThat(rule.compute("c", (key, old) -> old, MINUTE.multipliedBy(2))).isEqualTo("null3");
    assertThat(rule.getExpiresAfter("c", MINUTES)).hasValue(2);
    assertThatThrownBy(() -> rule.compute("a", (key, old) -> fail(key), HOUR)).isSameAs(outage);
    assertThat(rule.getExpiresAfter("a", MINUTES)).hasValue(5);
    assertThat(rule.compute("a", (key, old) -> null, HOUR)).isNull();
    assertThat(rule.getExpiresAfter("a", MINUTES)).isEmpty();
  }

  @Test
  void weightedListsStopAtTheirLimitAndWeightlessEntriesAreHottest() {
    cache = builder().maximumWeight(100).weigher((String key, String v) -> v.length()).build();
    cache.putAll(Map.of("a", "111", "b", "222", "c", "333", "kept", ""));
    Eviction<String, String> bound = cache.policy().eviction().orElseThrow();
    List<String> order = bound.coldest(entries -> entries.map(Map.Entry::getKey).toList());
    assertThat(order).hasSize(4).endsWith("kept");
    assertThat(bound.coldestWeighted(8)).hasSize(2).doesNotContainKey("kept");
    assertThat(bound.hottestWeighted(6)).hasSize(3).containsKey("kept");
    assertThat(bound.hottestWeighted(0)).containsOnlyKeys("kept");
    assertThat(bound.<Integer>hottest(entries -> entries.mapToInt(CacheEntry::weight).sum()))
        .isEqualTo(9);
    assertThatIllegalArgumentException().isThrownBy(() -> bound.hottestWeighted(-1));
  }

  @Test
  void refreshesAreListedUntilTheyEndAndLoadsAreNot() {
    ManualExecutor executor = new ManualExecutor();
    use(builder -> builder.executor(executor));
    cache.put("a", "1");
    assertThat(cache.refreshIfIdle("a", key -> "2")).isTrue();
    Call<String> load = loading("b");
    cache.policy().refreshes().get("a").cancel(true);
    Map<String, CompletableFuture<String>> refreshes = cache.policy().refreshes();
    assertThat(refreshes).containsOnlyKeys("a").isUnmodifiable();
    executor.runAll();
    assertThat(refreshes.get("a")).isCompletedWithValue("2");
    assertThat(cache.policy().refreshes()).isEmpty();
    loader.release("3");
    assertThat(load.value()).isEqualTo("3");
  }
}
