package dev.latchkey;

import static dev.latchkey.testing.Call.failureOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Heap;
import dev.latchkey.testing.ManualExecutor;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Memory that no maximum covers: of callers that have left, failures, queues and the table. */
class RetentionTest extends CacheTest {
  private static final long MEGABYTE = 1 << 20;

  @Test
  void asyncCallersThatHaveLeftLeaveNothingWithALoadThatNeverEnds() {
    CompletableFuture<String> query = new CompletableFuture<>();
    List<Consumer<CompletableFuture<String>>> waysToLeave =
        List.of(
            future -> future.cancel(false),
            future -> future.complete("a default"),
            future -> failureOf(future.orTimeout(1, TimeUnit.NANOSECONDS)));
    List<WeakReference<?>> left = new ArrayList<>();

    for (Consumer<CompletableFuture<String>> leave : waysToLeave) {
      Call.run(
              () -> {
                byte[] request = new byte[1];
                CompletableFuture<String> future =
                    cache.getAsync("a", key -> request.length > 0 ? query : null);
                leave.accept(future);
                left.add(new WeakReference<>(request));
                left.add(new WeakReference<>(future));
              })
          .value();
    }

    left.forEach(CacheTest::assertCollected);
    assertThat(cache.stats().waitingCallers()).isZero();
    assertThat(query.getNumberOfDependents()).isOne();
    query.complete("1");
  }

  @Test
  void blockedCallersAndRefreshesThatHaveLeftLeaveNothingEither() {
    Call<String> load = loading("a");
    Wait none = Wait.atMost(Duration.ofNanos(1));

    long kept =
        Heap.keptBy(
            () -> {
              for (int i = 0; i < 300; i++) {
                byte[] request = new byte[100_000];
                Function<Object, String> own = key -> "" + request.length;
                assertThatThrownBy(() -> cache.get("a", own, none))
                    .isInstanceOf(WaitTimeoutException.class);
                assertThatThrownBy(
                        () ->
                            cache.getAll(List.of("a"), keys -> Map.of("a", own.apply(keys)), none))
                    .isInstanceOf(WaitTimeoutException.class);
                cache.refresh("a", own).cancel(false);
              }
            });

    assertThat(kept).isLessThan(10 * MEGABYTE);
    assertThat(cache.stats().waitingCallers()).isZero();
    loader.release("1");
    load.value();
    cache.getLatest("a", Wait.forever());
  }

  @Test
  void futuresThatNeverCompleteKeepABoundedNumberOfKeys() {
    IntStream.range(0, 12_000)
        .forEach(i -> cache.getAsync("" + i, key -> new CompletableFuture<>()).cancel(false));

    assertThat(Invariants.claims(cache)).isLessThan(5_000);
    assertThat(cache.get("0", key -> "fresh")).isEqualTo("fresh");
    cache.invalidateAll();
  }

  @Test
  void rememberedFailuresAreBoundedAndThenForgotten() {
    List<UnaryOperator<Latchkey<Object, Object>>> bounds =
        List.of(
            builder -> builder.maximumSize(100),
            builder -> builder.maximumWeight(MEGABYTE).weigher((key, value) -> 1));
    for (UnaryOperator<Latchkey<Object, Object>> bound : bounds) {
      use(builder -> bound.apply(builder).retryBackoff(MINUTE, MINUTE));

      IntStream.range(0, 4_000)
          .forEach(i -> assertThatThrownBy(() -> cache.get("" + i, this::fail)).isSameAs(outage));

      assertThat(Invariants.claims(cache)).isBetween(100, 1_024);
      ticker.advance(HOUR);
      cache.get("healthy", key -> "1");
      assertThat(Invariants.claims(cache)).isZero();
    }
  }

  @Test
  void tagsInvalidatedDuringAHungLoadAreNotAllKept() {
    use(builder -> builder.tags((key, value) -> Set.of("tag")));
    Call<String> load = loading("a");
    WeakReference<String> oldest = invalidateTag(0);
    cache.invalidateTag("tag");

    IntStream.range(1, 40_000).forEach(this::invalidateTag);

    assertCollected(oldest);
    loader.release("old");
    load.value();
    assertThat(cache.getIfPresent("a")).as("a load beaten by a tag that is forgotten").isNull();
  }

  private WeakReference<String> invalidateTag(int number) {
    String tag = "tag" + number;
    cache.invalidateTag(tag);
    return new WeakReference<>(tag);
  }

  @Test
  void listenersBacklogIsBoundedByCountAndByWeight() {
    // The backlog is counted by sampling, so it ends within some hundreds of 16,384.
    assertBacklogStaysWithin(22_000, builder -> builder.maximumSize(10));
    assertBacklogStaysWithin(
        20, builder -> builder.maximumWeight(MEGABYTE).weigher((key, value) -> 100_000));
  }

  private void assertBacklogStaysWithin(int limit, UnaryOperator<Latchkey<Object, Object>> bound) {
    ManualExecutor behind = new ManualExecutor();
    AtomicInteger heard = new AtomicInteger();
    use(
        builder ->
            bound
                .apply(builder)
                .executor(behind)
                .removalListener((key, value, cause) -> heard.incrementAndGet()));
    int backlog = 0;

    for (int i = 1; i <= 2 * limit; i++) {
      cache.put("" + i, "1");
      backlog = Math.max(backlog, i - 10 - heard.get());
    }

    assertThat(backlog).isLessThanOrEqualTo(limit);
    assertThat(behind.submitted()).isLessThan(100);
    behind.runAll();
    assertThat(heard).hasValue(2 * limit - 10);
  }

  @Test
  void snapshotKeepsNoValueThatCameAfterIt() {
    List<Runnable> changes =
        List.of(
            () -> cache.invalidateAll(),
            () -> cache.replaceAll(Map.of("c", "3")),
            () -> cache.invalidateAll(List.of("a", "b")));
    List<WeakReference<String>> later = new ArrayList<>();
    List<Snapshot<String, String>> snapshots = new ArrayList<>();

    for (Runnable change : changes) {
      cache = Latchkey.newBuilder().maximumSize(99).build();
      cache.put("a", "old");
      snapshots.add(cache.snapshot());
      for (String key : List.of("a", "b")) {
        cache.put(key, key.repeat(2));
        later.add(new WeakReference<>(cache.getIfPresent(key)));
      }
      change.run();
    }

    later.forEach(CacheTest::assertCollected);
    snapshots.forEach(snapshot -> assertThat(snapshot).isEqualTo(Map.of("a", "old")));
  }

  @Test
  void tableThatHasLostNearlyAllItsEntriesShrinks() {
    List<String> keys = IntStream.range(0, 8_000).mapToObj(Integer::toString).toList();
    List<Runnable> losses =
        List.of(
            () -> keys.forEach(cache::invalidate),
            () -> cache.invalidateAll(keys),
            () -> cache.invalidateAll(),
            () -> cache.invalidateTag("tag"),
            () -> cache.asMap().keySet().removeIf(key -> true),
            () -> cache.policy().eviction().orElseThrow().setMaximum(10),
            () -> {
              ticker.advance(HOUR);
              keys.forEach(key -> cache.get("hot", same -> "1"));
              keys.subList(0, 100)
                  .forEach(key -> cache.invalidate("absent " + key)); // Only writers resize.
            });

    for (Runnable loss : losses) {
      use(
          builder ->
              builder
                  .maximumSize(keys.size())
                  .expireAfterWrite(HOUR)
                  .tags((key, value) -> Set.of("tag")));
      keys.forEach(key -> cache.put(key, "1"));
      assertThat(Invariants.buckets(cache)).isGreaterThanOrEqualTo(4_096);

      loss.run();

      assertThat(Invariants.buckets(cache))
          .as("after loss %d", losses.indexOf(loss))
          .isLessThanOrEqualTo(1_024);
    }
  }

  @Test
  void smallCacheStaysSmallHoweverManyProcessorsThereAre() {
    List<Cache<Integer, Boolean>> caches = new ArrayList<>();

    long kept =
        Heap.keptBy(
            () -> {
              for (int i = 0; i < 200; i++) {
                Settings<Integer, Boolean> settings = new Settings<>();
                settings.segments = 64;
                settings.maximum = 200;
                settings.expireAfterWrite = HOUR.toNanos();
                settings.ticker = ticker;
                Cache<Integer, Boolean> small = new LocalCache<>(settings);
                for (int key = 0; key < 250; key++) {
                  ticker.advanceSeconds(36);
                  small.put(key, true);
                }
                caches.add(small);
              }
            });

    assertThat(kept / caches.size()).as("bytes for 100 entries").isLessThan(40_000);
  }
}
