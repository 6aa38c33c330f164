package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.collect.Maps;
import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Callers share loads, which hold no lock, may nest, and fail for everyone at once. */
class LoadingTest extends CacheTest {
  @Test
  void singleBulkAndAsyncCallersShareOneLoadAndOneInstance() {
    Call<String> first = loading("a");
    Call<String> single = waiting("a");
    var bulk = Call.start(() -> cache.getAll(List.of("a"), HeldLoader::never)).blocked();
    CompletableFuture<String> async = cache.getAsync("a", HeldLoader::never);
    String value = new String("one".toCharArray());
    loader.release(value);
    assertThat(List.of(first.value(), single.value(), bulk.value().get("a"), await(async)))
        .allSatisfy(received -> assertThat(received).isSameAs(value));
    assertThat(cache.stats().coalescedCount()).isEqualTo(3);
    assertThat(cache.stats().loadCount()).isEqualTo(1);
  }

  @Test
  void callersJoinBulkAndAsyncLoadsToo() {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> async = cache.getAsync("a", key -> source);
    var bulk =
        Call.start(
            () -> cache.getAll(List.of("a", "b"), keys -> Map.of("b", loader.apply(keys) + keys)));
    loader.entered();
    Call<String> a = waiting("a");
    Call<String> b = waiting("b");
    loader.release("for ");
    assertThat(b.value()).isEqualTo("for [b]");
    source.complete("1");
    assertThat(List.of(a.value(), await(async))).containsOnly("1");
    assertThat(bulk.value()).containsExactly(Map.entry("a", "1"), Map.entry("b", "for [b]"));
  }

  @Test
  void loadDelaysNeitherCollidingKeysNorGrowthNorEviction() {
    use(builder -> builder.maximumSize(5_000));
    Call<String> slow = loading("Aa");
    assertThat("BB").hasSameHashCodeAs("Aa");
    assertThat(cache.get("BB", key -> "quick")).isEqualTo("quick");
    IntStream.range(0, 20_000).forEach(i -> cache.put("key" + i, "value"));
    assertThat(cache.estimatedSize()).isEqualTo(5_000);
    loader.release("slow");
    assertThat(slow.value()).isEqualTo("slow");
  }

  @Test
  void loaderRunsOnTheCallersThreadUnlessTheWaitIsBounded() {
    Function<String, String> where = key -> Thread.currentThread().getName();
    String here = Thread.currentThread().getName();
    assertThat(cache.get("a", where)).isEqualTo(here);
    assertThat(cache.getAll(List.of("b"), keys -> Map.of("b", where.apply("b"))))
        .containsValue(here);
    assertThat(cache.get("c", where, Wait.atMost(HOUR))).startsWith("latchkey-worker");
    use(builder -> builder.loadTimeout(HOUR));
    assertThat(cache.get("d", where)).startsWith("latchkey-worker");
  }

  @Test
  void loadersMayUseTheSameCache() {
    assertThat(cache.get("a", a -> cache.get("b", b -> "inner") + " outer"))
        .isEqualTo("inner outer");
    assertThat(cache.asMap()).containsOnlyKeys("a", "b");
  }

  @Test
  void cycleOnOneThreadNamesItsKeys() {
    assertThatThrownBy(
            () -> cache.get("a", a -> cache.get("b", b -> cache.get("a", HeldLoader::never))))
        .isInstanceOf(LoadCycleException.class)
        .hasMessageContaining("a -> b -> a");
  }

  @Test
  void cycleThroughABulkLoadNamesItsKeys() {
    assertThatThrownBy(
            () ->
                cache.getAll(
                    List.of("x", "a"),
                    keys -> Map.of("a", cache.get("b", b -> cache.get("a", HeldLoader::never)))))
        .isInstanceOf(LoadCycleException.class)
        .hasMessageContaining("a -> b -> a");
  }

  @Test
  void cycleAcrossThreadsThrowsInsteadOfDeadlocking() {
    Call<String> first =
        Call.start(
            () ->
                cache.get(
                    "left", key -> loader.apply(key) + cache.get("right", HeldLoader::never)));
    loader.entered();
    Call<String> second =
        Call.start(() -> cache.get("right", key -> cache.get("left", HeldLoader::never))).blocked();
    loader.release("");
    assertThat(first.failure())
        .isInstanceOf(LoadCycleException.class)
        .hasMessageContainingAll("left", "right");
    assertThat(second.failure()).isSameAs(first.failure());
  }

  @Test
  void cycleIsFollowedOntoTheExecutor() {
    use(builder -> builder.loadTimeout(HOUR));
    assertThatThrownBy(
            () ->
                cache.get(
                    "left", a -> cache.get("right", b -> cache.get("left", HeldLoader::never))))
        .isInstanceOf(LoadCycleException.class)
        .hasMessageContainingAll("left", "right");
  }

  @Test
  void cycleThroughFuturesFailsThem() {
    assertThat(
            failureOf(
                cache.getAsync(
                    "a", a -> cache.getAsync("b", b -> cache.getAsync("a", HeldLoader::never)))))
        .isInstanceOf(LoadCycleException.class);
    assertThatThrownBy(() -> cache.get("a", a -> cache.getAsync("a", HeldLoader::never).join()))
        .isInstanceOf(LoadCycleException.class);
  }

  @Test
  void failureReachesEveryWaiterAndIsNotKept() {
    Call<String> first = loading("a");
    Call<String> second = waiting("a");
    var retry =
        cache
            .getAsync("a", HeldLoader::never)
            .exceptionally(thrown -> cache.get("a", key -> thrown.getMessage()));
    loader.fail(outage);
    assertThat(first.failure()).isSameAs(outage);
    assertThat(second.failure()).isSameAs(outage);
    assertThat(await(retry)).as("the key is free before anyone is woken").isEqualTo("outage");
  }

  @Test
  void checkedFailureArrivesInsideACompletionException() {
    IOException checked = new IOException("down");
    LoadingCache<String, String> loading =
        builder()
            .build(
                key -> {
                  throw checked;
                });
    assertThatThrownBy(() -> loading.get("a"))
        .isInstanceOf(CompletionException.class)
        .cause()
        .isSameAs(checked);
    assertThat(failureOf(loading.getAsync("a"))).isSameAs(checked);
  }

  @Test
  void waiterTakesOverFromAnInterruptedLoader() {
    Call<String> first = loading("a");
    Call<String> second = Call.start(() -> cache.get("a", key -> "taken over")).blocked();
    CompletableFuture<String> third = cache.getAsync("a", key -> completedFuture("taken over"));
    first.thread.interrupt();
    assertThat(first.failure()).hasCauseInstanceOf(InterruptedException.class);
    assertThat(List.of(second.value(), await(third))).containsOnly("taken over");
  }

  @Test
  void nullResultStoresNothing() {
    assertThat(cache.get("a", key -> null)).isNull();
    assertThat(await(cache.getAsync("a", key -> completedFuture(null)))).isNull();
    assertThat(cache.getAll(List.of("a"), keys -> Map.of())).isEmpty();
    assertThat(cache.estimatedSize()).isZero();
  }

  @Test
  void loaderThatReturnsNoFutureOrNoMapIsNamed() {
    assertThat(failureOf(cache.getAsync("a", key -> null)))
        .hasMessage("the loader returned no future");
    assertThatNullPointerException()
        .isThrownBy(() -> cache.getAll(List.of("a"), keys -> null))
        .withMessage("the bulk loader returned null");
  }

  @Test
  void extraBulkEntriesAreStoredButNotReturned() {
    assertThat(cache.getAll(List.of("a"), keys -> Map.of("a", "1", "b", "2")))
        .containsOnlyKeys("a");
    assertThat(cache.getIfPresent("b")).isEqualTo("2");
  }

  @Test
  void loadingCacheUsesLoadAllOnlyIfItIsOverridden() {
    LoadingCache<String, String> bulk =
        builder()
            .build(
                new CacheLoader<String, String>() {
                  @Override
                  public String load(String key) {
                    return "single";
                  }

                  @Override
                  public Map<String, String> loadAll(Set<? extends String> keys) {
                    return Map.of("b", "bulk " + keys);
                  }
                });
    assertThat(bulk.get("a")).isEqualTo("single");
    assertThat(bulk.getAll(List.of("c", "b", "a", "b")))
        .containsExactly(Map.entry("b", "bulk [c, b]"), Map.entry("a", "single"));

    AtomicReference<LoadingCache<String, String>> self = new AtomicReference<>();
    self.set(builder().build(key -> key.equals("a") ? self.get().get("b") : "leaf"));
    assertThat(self.get().getAll(List.of("a", "b")).values()).containsExactly("leaf", "leaf");
  }

  @Test
  void runawayNestingOverflowsTheStackAndLeavesNothingBehind() {
    assertThat(Call.start(() -> nest(0)).failure()).isInstanceOf(StackOverflowError.class);
    assertThat(cache.stats().activeLoads()).isZero();
  }

  private String nest(int depth) {
    return cache.get("key" + depth, key -> nest(depth + 1));
  }

  @Test
  void runawayComputationsOverflowTheStackAndLeaveNothingBehind() {
    assertThat(Call.start(() -> nestComputing(0)).failure()).isInstanceOf(StackOverflowError.class);
  }

  private String nestComputing(int depth) {
    return cache.asMap().computeIfAbsent("key" + depth, key -> nestComputing(depth + 1));
  }

  @Test
  void interruptThatEscapesAFunctionSetsTheFlag() {
    assertThatThrownBy(() -> cache.get("a", key -> sneak(new InterruptedException())))
        .hasCauseInstanceOf(InterruptedException.class);
    assertThat(Thread.interrupted()).isTrue();
  }

  /** Throws a checked exception unannounced, as Kotlin does. */
  @SuppressWarnings("unchecked")
  private static <E extends Throwable> String sneak(Throwable checked) throws E {
    throw (E) checked;
  }

  @Test
  void eachValueOfALazyBulkResultIsReadOnce() {
    List<String> fetched = new ArrayList<>();
    useDirect(builder -> builder);
    cache.getAll(
        List.of("a", "b"),
        keys ->
            Maps.transformEntries(
                Map.of("a", "1", "b", "2", "c", "3"),
                (key, value) -> fetched.add(key) ? value : null));
    assertThat(fetched).containsExactlyInAnyOrder("a", "b", "c");
  }

  @Test
  void rememberedFailureDoesNotKeepAWeakKey() {
    use(builder -> builder.weakKeys().retryBackoff(HOUR, HOUR));
    List<String> holder = new ArrayList<>(List.of(new String("a")));
    WeakReference<String> weak = new WeakReference<>(holder.get(0));
    assertThatThrownBy(() -> cache.get(weak.get(), this::fail)).isSameAs(outage);
    assertThatThrownBy(() -> cache.get(weak.get(), HeldLoader::never)).isSameAs(outage);
    holder.clear();
    assertCollected(weak);

    assertThat(cache.asMap().keySet().removeIf(String::isEmpty)).isFalse();
    cache.invalidateAll();
  }
}
