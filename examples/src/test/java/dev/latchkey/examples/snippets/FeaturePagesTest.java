package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Runs each page's code, and checks what its comments claim. */
@Timeout(60)
class FeaturePagesTest {
  private final Cache<String, Integer> prices = Latchkey.newBuilder().build();

  @Test
  void caching() {
    assertThat(Printed.by(Caching::fakeClock)).containsExactly("ann EXPIRED");
  }

  @Test
  void imagesAreWeighedInBytes() {
    Cache<String, byte[]> images = Caching.weighted();
    images.put("logo", new byte[2048]);

    assertThat(images.policy().eviction().orElseThrow().weightedSize()).hasValue(2048);
  }

  @Test
  void loading() {
    assertThat(Printed.by(Loading::threeWays)).containsExactly("3", "{tea=3, coffee=6}", "5", "0");
    assertThat(Printed.by(Loading::writeBeatsLoad)).containsExactly("4", "4");
  }

  @Test
  void fillIsStoredUnlessInvalidated() {
    Function<String, Integer> outdated =
        key -> {
          prices.invalidate(key);
          return 3;
        };

    assertThat(Printed.by(() -> Loading.fill(prices, outdated))).containsExactly("false");
    assertThat(Printed.by(() -> Loading.fill(prices, key -> 4))).containsExactly("true");
    assertThat(prices.getIfPresent("tea")).isEqualTo(4);
  }

  @Test
  void loadOutlivesTheCallerWhoTimedOut() {
    CompletableFuture<Integer> query = new CompletableFuture<>();
    AtomicReference<Cache<String, Integer>> cache = new AtomicReference<>();

    assertThat(Printed.by(() -> cache.set(Waiting.bounded(key -> query.join()))))
        .containsExactly("no price yet");
    query.complete(3);
    assertThat(cache.get().getLatest("tea", Wait.forever())).isEqualTo(3);
  }

  @Test
  void loaderRunsOnTheGivenPool() {
    Function<String, Integer> onPool =
        key -> Thread.currentThread().getName().startsWith("pool-") ? 1 : 0;

    assertThat(Printed.by(() -> Limits.ownExecutor(onPool))).containsExactly("1");
  }

  @Test
  void readerGetsTheRefreshedValue() {
    AtomicInteger price = new AtomicInteger(3);
    LoadingCache<String, Integer> cache = Refreshing.timed(key -> price.getAndIncrement());

    assertThat(cache.get("tea")).isEqualTo(3);
    assertThat(Printed.by(() -> Refreshing.readersWait(cache))).containsExactly("4", "4");
  }

  @Test
  void staleValueStandsInWhileTheKeyBacksOff() {
    AtomicInteger calls = new AtomicInteger();
    Function<String, Integer> down =
        key -> {
          calls.incrementAndGet();
          throw new IllegalStateException("down");
        };
    AtomicReference<Outages.Played> played = new AtomicReference<>();
    assertThat(Printed.by(() -> played.set(Outages.outage(down)))).containsExactly("3");
    Cache<String, Integer> cache = played.get().prices();

    assertThat(cache.getIfPresent("tea")).isNull();
    assertThat(cache.get("tea", down)).isEqualTo(3);
    assertThat(calls).hasValue(1);

    played.get().nanos().addAndGet(Duration.ofHours(1).toNanos());
    assertThatThrownBy(() -> cache.get("tea", down)).hasMessage("down");
    assertThat(calls).hasValue(2);
  }

  @Test
  void absenceIsRemembered() {
    AtomicReference<Outages.Played> played = new AtomicReference<>();
    assertThat(Printed.by(() -> played.set(Outages.outage(key -> null)))).containsExactly("null");
    Cache<String, Integer> cache = played.get().prices();

    assertThat(cache.get("tea", key -> 3)).isNull();
    played.get().nanos().addAndGet(Duration.ofSeconds(30).toNanos());
    assertThat(cache.get("tea", key -> 3)).isEqualTo(3);
  }

  @Test
  void keyLocks() {
    Map<String, Integer> database = new HashMap<>();
    KeyLocks.writeThrough(prices, database);

    assertThat(prices.asMap()).isEqualTo(database).containsEntry("tea", 4);
    assertThat(Printed.by(KeyLocks::transfer)).containsExactly("{depot=7, shop=4}");
  }

  @Test
  void snapshots() {
    assertThat(Printed.by(Snapshots::rollBack)).containsExactly("{tea=3}", "{tea=3}");
  }

  @Test
  void tags() {
    assertThat(Printed.by(Tags::byShop)).containsExactly("[3]");
  }

  @Test
  void movingFromCaffeine() {
    assertThat(Printed.by(() -> Moving.sameCalls(String::length))).containsExactly("3");
  }
}
