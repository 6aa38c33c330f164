package dev.latchkey.caffeine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.LoadingCache;
import dev.latchkey.AsyncCache;
import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Policy;
import java.lang.ref.WeakReference;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Which view a cache gets, and how long that lives. */
class CaffeineViewsTest {
  private final Cache<String, String> plain = Latchkey.newBuilder().build();
  private final Cache<String, String> loading = Latchkey.newBuilder().build(key -> key);
  private final AsyncCache<String, String> async = Latchkey.newBuilder().buildAsync();
  private final AsyncCache<String, String> asyncLoading =
      Latchkey.newBuilder().buildAsync(key -> key);

  @Test
  void viewHasALoaderIfTheCacheHasOneWhateverItsDeclaredType() {
    assertThat(CaffeineViews.of(plain)).isNotInstanceOf(LoadingCache.class);
    assertThat(CaffeineViews.of(loading)).isInstanceOf(LoadingCache.class);
    assertThat(CaffeineViews.of(async)).isNotInstanceOf(AsyncLoadingCache.class);
    assertThat(CaffeineViews.of(async).synchronous()).isNotInstanceOf(LoadingCache.class);
    assertThat(CaffeineViews.of(asyncLoading)).isInstanceOf(AsyncLoadingCache.class);
    assertThat(CaffeineViews.of(asyncLoading).synchronous()).isInstanceOf(LoadingCache.class);
  }

  @Test
  void viewAndCacheShareTheirEntries() {
    plain.put("a", "1");
    CaffeineViews.of(plain).put("b", "2");

    assertThat(CaffeineViews.of(plain).getIfPresent("a")).isEqualTo("1");
    assertThat(plain.getIfPresent("b")).isEqualTo("2");
  }

  @Test
  void cacheKeepsItsOneViewAlive() {
    List<WeakReference<Object>> first = views().stream().map(WeakReference::new).toList();
    Heap.collect();

    assertThat(first).extracting(WeakReference::get).containsExactlyElementsOf(views());
  }

  private List<Object> views() {
    return List.of(
        CaffeineViews.of(plain),
        CaffeineViews.of(loading),
        CaffeineViews.of(async),
        CaffeineViews.of(async).synchronous(),
        CaffeineViews.of(asyncLoading),
        CaffeineViews.of(asyncLoading).synchronous());
  }

  @Test
  void viewKeepsItsCacheAlive() {
    var view = CaffeineViews.of(Latchkey.newBuilder().<String, String>build());
    view.put("a", "1");
    Heap.collect();

    assertThat(view.getIfPresent("a")).isEqualTo("1");
  }

  @Test
  void cacheAndViewThatNobodyHoldsAreCollected() {
    Heap.assertCollected(new WeakReference<>(CaffeineViews.of(Latchkey.newBuilder().build())));
    Heap.assertCollected(
        new WeakReference<>(CaffeineViews.of(Latchkey.newBuilder().buildAsync()).synchronous()));
  }

  /** Returns a wrapper of the plain cache that has its own answer for one method. */
  @SuppressWarnings("unchecked")
  private Cache<String, String> decorator(String overridden, Object answer) {
    return (Cache<String, String>)
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {Cache.class},
            (proxy, method, arguments) ->
                method.getName().equals(overridden) ? answer : method.invoke(plain, arguments));
  }

  @Test
  void eachDecoratorGetsAViewOfItsOwn() {
    assertThat(CaffeineViews.of(decorator("getIfPresent", "1")).getIfPresent("a")).isEqualTo("1");
    assertThat(CaffeineViews.of(decorator("getIfPresent", "2")).getIfPresent("a")).isEqualTo("2");
    assertThat(CaffeineViews.of(plain).getIfPresent("a")).isNull();
  }

  @Test
  void decoratorWithAPolicyOfItsOwnGetsAView() {
    Object policy =
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {Policy.class},
            (proxy, method, arguments) -> method.invoke(plain.policy(), arguments));

    CaffeineViews.of(decorator("policy", policy)).put("a", "1");

    assertThat(plain.getIfPresent("a")).isEqualTo("1");
  }

  @Test
  void decoratorsDoNotPileUpInTheirCache() {
    CaffeineViews.of(decorator("getIfPresent", "1"));

    Heap.assertCollected(new WeakReference<>(CaffeineViews.of(decorator("getIfPresent", "2"))));
    assertThat(CaffeineViews.of(plain)).isSameAs(CaffeineViews.of(plain));
  }

  @Test
  void callerThatCancelsABulkReadLeavesItsLoads() {
    var cache =
        Latchkey.newBuilder()
            .recordStats()
            .refreshAfterWrite(Duration.ofDays(1))
            .<String, String>buildAsync(key -> key);
    cache.synchronous().put("a", "1");
    var read =
        CaffeineViews.of(cache)
            .getAll(List.of("a", "b"), (keys, executor) -> new CompletableFuture<>());
    assertThat(cache.synchronous().stats().waitingCallers()).isOne();

    read.cancel(false);

    assertThat(cache.synchronous().stats().waitingCallers()).isZero();
  }

  @Test
  void loadersFailureArrivesUnwrapped() {
    RuntimeException outage = new IllegalStateException("outage");

    assertThatThrownBy(
            () ->
                CaffeineViews.of(plain)
                    .get(
                        "a",
                        key -> {
                          throw outage;
                        }))
        .isSameAs(outage);
  }

  @Test
  void nullIsRefusedByName() {
    assertThatNullPointerException()
        .isThrownBy(() -> CaffeineViews.of((Cache<?, ?>) null))
        .withMessage("cache");
    assertThatNullPointerException()
        .isThrownBy(() -> CaffeineViews.of((AsyncCache<?, ?>) null))
        .withMessage("cache");
    assertThatNullPointerException()
        .isThrownBy(() -> CaffeineViews.statsCounter(null))
        .withMessage("counter");
  }
}
