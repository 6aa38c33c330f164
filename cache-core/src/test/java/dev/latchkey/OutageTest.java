package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Stale values, back-off and remembered absence. */
class OutageTest extends CacheTest {
  private static final Duration SECOND = Duration.ofSeconds(1);

  @Test
  void staleValueIsServedOnlyAfterItsReloadFailsAndOnlyForTheStatedTime() {
    useDirect(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    cache.cleanUp();
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(cache.asMap()).isEmpty();
    assertThat(cache.get("a", this::fail)).isEqualTo("old");
    assertThat(cache.getAll(List.of("a"), this::fail)).containsValue("old");
    assertThat(await(cache.getAsync("a", key -> CompletableFuture.failedFuture(outage))))
        .isEqualTo("old");
    assertThat(failureOf(cache.refresh("a", this::fail))).isSameAs(outage);
    assertThat(cache.stats().staleServedCount()).isEqualTo(3);
    ticker.advance(HOUR);
    assertThatThrownBy(() -> cache.get("a", this::fail)).isSameAs(outage);
    assertThat(removals.heard).containsExactly("a=old EXPIRED");
  }

  @Test
  void invalidatedValueIsNeverServedStale() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    Call<String> reload = loading("a");
    cache.invalidate("a");
    loader.fail(outage);
    assertThat(reload.failure()).isSameAs(outage);
    assertThatThrownBy(() -> cache.get("a", this::fail)).isSameAs(outage);
  }

  @Test
  void valueThatItsSourceHasDroppedIsNotServedStale() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    assertThat(cache.get("a", key -> null)).isNull();
    assertThatThrownBy(() -> cache.get("a", this::fail)).isSameAs(outage);
  }

  @Test
  void errorsAreNeitherHiddenNorRemembered() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR).retryBackoff(HOUR, HOUR));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    assertThatThrownBy(() -> cache.get("a", HeldLoader::never)).isInstanceOf(AssertionError.class);
    assertThat(cache.get("a", key -> "new")).isEqualTo("new");
  }

  @Test
  void backoffDoublesForEachKeyUpToItsLimit() {
    use(builder -> builder.retryBackoff(SECOND, Duration.ofSeconds(5)));
    for (int seconds : new int[] {1, 2, 4, 5, 5}) {
      long loads = cache.stats().loadFailureCount();
      assertThatThrownBy(() -> cache.get("a", this::fail)).isSameAs(outage);
      assertThat(cache.stats().loadFailureCount()).isEqualTo(loads + 1);
      ticker.advance(Duration.ofSeconds(seconds).minusNanos(1));
      assertThatThrownBy(() -> cache.get("a", HeldLoader::never)).isSameAs(outage);
      assertThat(failureOf(cache.getAsync("a", HeldLoader::never))).isSameAs(outage);
      ticker.advance(Duration.ofNanos(1));
    }
    assertThat(cache.get("b", key -> "unaffected")).isEqualTo("unaffected");
    assertThat(cache.get("a", key -> "recovered")).isEqualTo("recovered");
  }

  @Test
  void backoffAnswersWithTheStaleValueAndOutlivesIt() {
    useDirect(
        builder -> builder.expireAfterWrite(SECOND).staleIfError(MINUTE).retryBackoff(HOUR, HOUR));
    cache.put("a", "old");
    ticker.advance(SECOND);
    assertThat(cache.get("a", this::fail)).isEqualTo("old");
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("old");
    ticker.advance(MINUTE);
    cache.cleanUp();
    assertThat(removals.heard).containsExactly("a=old EXPIRED");
    assertThatThrownBy(() -> cache.get("a", HeldLoader::never)).isSameAs(outage);
  }

  @Test
  void backoffPausesTimedRefresh() {
    useDirect(builder -> builder.refreshAfterWrite(SECOND).retryBackoff(MINUTE, MINUTE));
    cache.put("a", "old");
    ticker.advance(SECOND);
    cache.get("a", this::fail);
    cache.get("a", key -> "too soon");
    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    ticker.advance(MINUTE);
    cache.get("a", key -> "new");
    assertThat(cache.getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void absenceIsRememberedForTheStatedTimeAndIsNoEntry() {
    useDirect(builder -> builder.cacheAbsenceFor(MINUTE));
    assertThat(cache.get("a", key -> null)).isNull();
    assertThat(cache.getAll(List.of("a", "b"), keys -> Map.of())).isEmpty();
    assertThat(cache.get("b", HeldLoader::never)).isNull();
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(cache.estimatedSize()).isZero();
    assertThat(cache.asMap().entrySet()).isEmpty();
    try (Snapshot<String, String> snapshot = cache.snapshot()) {
      assertThat(snapshot).isEmpty();
    }
    ticker.advance(MINUTE);
    assertThat(cache.get("a", key -> "found")).isEqualTo("found");
    assertThat(removals.heard).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "INVALIDATE_TAG")
  void writeOrInvalidationClearsWhatIsRemembered(BeatenLoadTest.Write write) {
    use(builder -> builder.cacheAbsenceFor(HOUR).retryBackoff(HOUR, HOUR));
    assertThat(cache.get("a", key -> null)).isNull();
    write.action.accept(cache);
    assertThat(cache.get("a", key -> "loaded")).isEqualTo(write.stores ? "written" : "loaded");
    cache.invalidate("a");
    assertThatThrownBy(() -> cache.get("a", this::fail)).isSameAs(outage);
    write.action.accept(cache);
    assertThat(cache.get("a", key -> "loaded")).isEqualTo(write.stores ? "written" : "loaded");
  }

  @Test
  void whatIsRememberedCountsAgainstTheBound() {
    use(builder -> builder.maximumWeight(10).weigher((key, value) -> 1).cacheAbsenceFor(HOUR));
    IntStream.range(0, 1000).forEach(i -> cache.get("key" + i, key -> null));
    assertThat(cache.policy().eviction().orElseThrow().weightedSize()).hasValue(10);
    ticker.advance(HOUR);
    cache.cleanUp();
    assertThat(cache.policy().eviction().orElseThrow().weightedSize()).hasValue(0);
  }

  @Test
  void backgroundFailureIsLogged() {
    Logger logger = Logger.getLogger("dev.latchkey");
    List<Throwable> logged = new CopyOnWriteArrayList<>();
    logger.setFilter(record -> !logged.add(record.getThrown()));
    try {
      assertThat(failureOf(cache.refresh("a", this::fail))).isSameAs(outage);
      assertThat(logged).containsOnlyOnce(outage);
    } finally {
      logger.setFilter(null);
    }
  }
}
