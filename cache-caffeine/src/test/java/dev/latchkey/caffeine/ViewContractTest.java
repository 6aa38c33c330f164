package dev.latchkey.caffeine;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import com.github.benmanes.caffeine.cache.LoadingCache;
import com.github.benmanes.caffeine.cache.Policy.CacheEntry;
import com.github.benmanes.caffeine.cache.stats.CacheStats;
import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Every method of a view. Each test also runs on Caffeine, to show that it expects the same. */
@ParameterizedClass
@ValueSource(classes = {Caffeine.class, Latchkey.class})
class ViewContractTest {
  private static final Duration HOUR = Duration.ofHours(1);

  @Parameter Class<?> library;

  private final AtomicLong nanos = new AtomicLong();
  private Function<String, CompletableFuture<String>> source = key -> completedFuture(load(key));

  private String load(String key) {
    pass(1);
    return key.equals("none") ? null : key + "!";
  }

  private void pass(int seconds) {
    nanos.addAndGet(SECONDS.toNanos(seconds));
  }

  private Caffeine<Object, Object> caffeine(String spec) {
    return Caffeine.from(spec).ticker(nanos::get).executor(Runnable::run);
  }

  private Latchkey<Object, Object> latchkey(String spec) {
    return Latchkey.from(spec).ticker(nanos::get).executor(Runnable::run);
  }

  private LoadingCache<String, String> loading(String spec) {
    return library == Caffeine.class
        ? caffeine(spec).build(this::load)
        : CaffeineViews.of(latchkey(spec).<String, String>build(this::load));
  }

  private AsyncLoadingCache<String, String> async(String spec) {
    return library == Caffeine.class
        ? caffeine(spec).buildAsync((key, executor) -> source.apply(key))
        : CaffeineViews.of(
            latchkey(spec).<String, String>buildAsync((key, executor) -> source.apply(key)));
  }

  private Cache<String, String> weighted(String spec) {
    return library == Caffeine.class
        ? caffeine(spec).weigher((String key, String value) -> value.length()).build()
        : CaffeineViews.of(
            latchkey(spec).weigher((String key, String value) -> value.length()).build());
  }

  private Cache<String, String> variable() {
    return library == Caffeine.class
        ? caffeine("").expireAfter(Expiry.writing((key, value) -> HOUR)).build()
        : CaffeineViews.of(
            latchkey("")
                .expireAfter(dev.latchkey.Expiry.writing((key, value) -> HOUR))
                .<String, String>build());
  }

  private static List<String> keys(Stream<CacheEntry<String, String>> entries) {
    return entries.map(CacheEntry::getKey).toList();
  }

  @Test
  void dueEntryIsRefreshedByTheCachesLoaderAndNotByACallsFunction() {
    AsyncLoadingCache<String, String> async = async("refreshAfterWrite=1m");
    Cache<String, String> cache = async.synchronous();
    List<String> keys = List.of("a");
    Map<String, String> defaults = Map.of("a", "default");
    List<Supplier<?>> reads =
        List.of(
            () -> cache.get("a", defaults::get),
            () -> cache.getAll(keys, missing -> defaults),
            () -> async.get("a", defaults::get).join(),
            () -> async.get("a", (key, executor) -> completedFuture("default")).join(),
            () -> async.getAll(keys, missing -> defaults).join(),
            () -> async.getAll(keys, (missing, executor) -> completedFuture(defaults)).join());
    for (Supplier<?> read : reads) {
      cache.put("a", "old");
      pass(120);
      assertThat(read.get()).isNotNull();
      assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("a!");

      cache.invalidate("a");
      assertThat(read.get()).isNotNull();
      assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("default");
    }
  }

  @Test
  void bulkReadOfARefreshingCacheKeepsItsOrderAndCountsEachKeyOnce() {
    AsyncLoadingCache<String, String> async = async("refreshAfterWrite=1m, recordStats");
    Cache<String, String> cache = async.synchronous();
    cache.put("b", "2");

    assertThat(cache.getAll(List.of("a", "b", "z", "b"), keys -> Map.of("a", "1")))
        .containsExactly(entry("a", "1"), entry("b", "2"));
    assertThat(async.getAll(List.of("b", "c", "z", "a"), keys -> Map.of("c", "3")).join())
        .containsExactly(entry("b", "2"), entry("c", "3"), entry("a", "1"));
    assertThat(cache.stats().hitCount()).isEqualTo(3);
    assertThat(cache.stats().missCount()).isEqualTo(4);
  }

  @Test
  void readsWritesAndInvalidates() {
    Cache<String, String> cache = loading("expireAfterWrite=1m");
    cache.put("a", "1");
    cache.putAll(Map.of("b", "2", "c", "3"));
    assertThat(cache.get("d", key -> "4")).isEqualTo("4");
    assertThat(cache.getAll(List.of("e", "a"), keys -> Map.of("e", "5")))
        .containsExactly(entry("e", "5"), entry("a", "1"));
    assertThat(cache.getAllPresent(List.of("z", "b"))).containsExactly(entry("b", "2"));

    cache.invalidate("a");
    cache.invalidateAll(List.of("b", "c"));
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(cache.asMap()).containsOnlyKeys("d", "e");
    cache.invalidateAll();
    assertThat(cache.asMap()).isEmpty();

    cache.put("f", "6");
    assertThat(cache.estimatedSize()).isOne();
    pass(120);
    cache.cleanUp();
    assertThat(cache.estimatedSize()).isZero();
  }

  @Test
  void loadsAndRefreshes() {
    LoadingCache<String, String> cache = loading("");
    assertThat(cache.get("a")).isEqualTo("a!");
    assertThat(cache.get("none")).isNull();
    assertThat(cache.getAll(List.of("b", "none"))).containsExactly(entry("b", "b!"));

    cache.putAll(Map.of("a", "old", "b", "old"));
    assertThat(cache.refresh("a")).isCompletedWithValue("a!");
    assertThat(cache.refreshAll(List.of("b"))).isCompletedWithValue(Map.of("b", "b!"));
  }

  @Test
  void answersWithFutures() {
    AsyncLoadingCache<String, String> cache = async("");
    cache.put("a", completedFuture("1"));
    assertThat(cache.getIfPresent("a")).isCompletedWithValue("1");
    assertThat(cache.getIfPresent("b")).isNull();
    assertThat(cache.get("b", key -> "2")).isCompletedWithValue("2");
    assertThat(cache.get("c", (key, executor) -> completedFuture("3"))).isCompletedWithValue("3");
    assertThat(cache.getAll(List.of("d"), keys -> Map.of("d", "4")))
        .isCompletedWithValue(Map.of("d", "4"));
    assertThat(cache.getAll(List.of("e"), (keys, executor) -> completedFuture(Map.of("e", "5"))))
        .isCompletedWithValue(Map.of("e", "5"));
    assertThat(cache.get("f")).isCompletedWithValue("f!");
    assertThat(cache.getAll(List.of("g"))).isCompletedWithValue(Map.of("g", "g!"));
    assertThat(cache.asMap()).containsOnlyKeys("a", "b", "c", "d", "e", "f", "g");
    assertThat(cache.synchronous().get("h")).isEqualTo("h!");
  }

  @Test
  void reportsEachStatistic() {
    LoadingCache<String, String> cache = loading("recordStats,expireAfterWrite=1m");
    assertThat(Stream.of("a", "b", "c", "none", "none").map(cache::get))
        .containsExactly("a!", "b!", "c!", null, null);
    assertThat(Stream.of("a", "z").map(cache::getIfPresent)).containsExactly("a!", null);
    cache.put("d", "4");
    pass(120);
    cache.cleanUp();

    // Caffeine times loads by the system's clock, whatever the ticker.
    long loadTime = library == Caffeine.class ? cache.stats().totalLoadTime() : SECONDS.toNanos(5);
    assertThat(cache.stats()).isEqualTo(CacheStats.of(1, 6, 3, 2, loadTime, 4, 4));
    assertThat(cache.policy().isRecordingStats()).isTrue();
  }

  @Test
  void policyHasNoRuleThatWasNotSet() {
    var policy = loading("").policy();
    assertThat(policy.isRecordingStats()).isFalse();
    assertThat(policy.eviction()).isEmpty();
    assertThat(policy.expireAfterAccess()).isEmpty();
    assertThat(policy.expireAfterWrite()).isEmpty();
    assertThat(policy.expireVariably()).isEmpty();
    assertThat(policy.refreshAfterWrite()).isEmpty();
    assertThat(policy.getIfPresentQuietly("a")).isNull();
    assertThat(policy.getEntryIfPresentQuietly("a")).isNull();
  }

  @Test
  void showsAndChangesTheBound() {
    Cache<String, String> cache = weighted("maximumWeight=100,recordStats");
    cache.put("b", "456");
    cache.put("a", "123");
    var bound = cache.policy().eviction().orElseThrow();
    assertThat(bound.isWeighted()).isTrue();
    assertThat(bound.getMaximum()).isEqualTo(100);
    assertThat(bound.weightedSize()).hasValue(6);
    assertThat(bound.weightOf("a")).hasValue(3);
    assertThat(cache.policy().getEntryIfPresentQuietly("a").weight()).isEqualTo(3);

    assertThat(cache.getIfPresent("a")).isEqualTo("123");
    cache.cleanUp();
    assertThat(bound.hottest(ViewContractTest::keys)).containsExactly("a", "b");
    assertThat(bound.coldest(ViewContractTest::keys)).containsExactly("b", "a");
    assertThat(bound.hottest(1)).containsOnlyKeys("a");
    assertThat(bound.coldest(1)).containsOnlyKeys("b");
    assertThat(bound.hottestWeighted(5)).containsOnlyKeys("a");
    assertThat(bound.coldestWeighted(5)).containsOnlyKeys("b");

    bound.setMaximum(0);
    assertThat(cache.stats().evictionCount()).isEqualTo(2);
    assertThat(cache.stats().evictionWeight()).isEqualTo(6);
  }

  @Test
  void showsAndChangesFixedLifetimes() {
    Cache<String, String> cache = loading("expireAfterWrite=10m,expireAfterAccess=5m");
    cache.put("a", "1");
    pass(10);
    cache.put("b", "2");
    pass(10);
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
    pass(5);

    var write = cache.policy().expireAfterWrite().orElseThrow();
    var access = cache.policy().expireAfterAccess().orElseThrow();
    assertThat(write.getExpiresAfter(MINUTES)).isEqualTo(10);
    assertThat(access.getExpiresAfter()).hasMinutes(5);
    assertThat(write.ageOf("a", SECONDS)).hasValue(25);
    assertThat(access.ageOf("a", SECONDS)).hasValue(5);
    assertThat(write.oldest(1)).containsOnlyKeys("a");
    assertThat(write.youngest(1)).containsOnlyKeys("b");
    assertThat(write.oldest(ViewContractTest::keys)).containsExactly("a", "b");
    assertThat(write.youngest(ViewContractTest::keys)).containsExactly("b", "a");

    write.setExpiresAfter(Duration.ofSeconds(20));
    assertThat(cache.asMap()).containsOnlyKeys("b");
  }

  @Test
  void showsAndChangesEachEntrysLifetime() {
    Cache<String, String> cache = variable();
    var lifetimes = cache.policy().expireVariably().orElseThrow();
    assertThat(lifetimes.put("a", "1", 1, MINUTES)).isNull();
    assertThat(lifetimes.putIfAbsent("a", "other", 9, MINUTES)).isEqualTo("1");
    assertThat(lifetimes.compute("b", (key, old) -> "2", Duration.ofDays(3))).isEqualTo("2");
    assertThat(lifetimes.getExpiresAfter("a", MINUTES)).hasValue(1);
    assertThat(lifetimes.oldest(1)).containsOnlyKeys("a");
    assertThat(lifetimes.youngest(1)).containsOnlyKeys("b");
    assertThat(lifetimes.oldest(ViewContractTest::keys)).containsExactly("a", "b");
    assertThat(lifetimes.youngest(ViewContractTest::keys)).containsExactly("b", "a");

    lifetimes.setExpiresAfter("b", Duration.ofSeconds(5));
    pass(10);
    assertThat(cache.asMap()).containsOnlyKeys("a");
  }

  @Test
  void showsAndChangesRefreshes() {
    LoadingCache<String, String> cache = async("refreshAfterWrite=1m").synchronous();
    cache.put("a", "1");
    pass(30);
    var rule = cache.policy().refreshAfterWrite().orElseThrow();
    assertThat(rule.getRefreshesAfter(SECONDS)).isEqualTo(60);
    assertThat(rule.ageOf("a", SECONDS)).hasValue(30);

    CompletableFuture<String> answer = new CompletableFuture<>();
    source = key -> answer;
    rule.setRefreshesAfter(Duration.ofSeconds(20));
    assertThat(cache.get("a")).isEqualTo("1");
    assertThat(cache.policy().refreshes()).containsOnlyKeys("a");
    answer.complete("2");
    assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("2");
  }

  @Test
  void copyOfAnEntryIsAnImmutableMapEntryWithItsTimes() {
    Cache<String, String> cache = loading("expireAfterWrite=10m,refreshAfterWrite=2m");
    cache.put("a", "1");
    pass(60);

    CacheEntry<String, String> copy = cache.policy().getEntryIfPresentQuietly("a");
    assertThat(copy).isEqualTo(Map.entry("a", "1")).hasSameHashCodeAs(Map.entry("a", "1"));
    assertThat(copy).hasToString("a=1").isEqualTo(cache.policy().getEntryIfPresentQuietly("a"));
    assertThat(copy.snapshotAt()).isEqualTo(nanos.get());
    assertThat(copy.expiresAfter()).hasMinutes(9);
    assertThat(copy.refreshableAfter()).hasMinutes(1);
    assertThatThrownBy(() -> copy.setValue("2")).isInstanceOf(UnsupportedOperationException.class);
  }
}
