package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Wait;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.Removals;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A refresh that may never end holds up no other, and its late result outlasts no newer one. */
class GivenUpRefreshTest {
  private final FakeTicker ticker = new FakeTicker();
  private final List<CompletableFuture<String>> replies = new ArrayList<>();
  private final LoadingCache<String, String> cache =
      Latchkey.newBuilder()
          .ticker(ticker)
          .executor(Runnable::run)
          .expireAfterWrite(Duration.ofSeconds(10))
          .removalListener(new Removals())
          .<String, String>buildAsync(
              (key, on) -> {
                CompletableFuture<String> reply = new CompletableFuture<>();
                replies.add(reply);
                return reply;
              })
          .synchronous();

  private void outliveEntry() {
    cache.put("a", "old");
    assertThat(cache.refreshIfIdle("a")).isTrue();
    ticker.advanceSeconds(11);
  }

  @Test
  void refreshDoesNotWaitForOneThatHasOutlivedItsEntry() {
    outliveEntry();
    CompletableFuture<String> next = cache.refresh("a");
    replies.get(1).complete("new");
    assertThat(next).isCompletedWithValue("new");
  }

  @Test
  void keyIsIdleOnceItsRefreshHasOutlivedItsEntry() {
    outliveEntry();
    assertThat(cache.refreshIfIdle("a")).isTrue();
    assertThat(replies).hasSize(2);
  }

  @Test
  void getLatestDoesNotWaitForOneThatHasOutlivedItsEntry() {
    outliveEntry();
    assertThat(cache.getLatest("a", Wait.atMost(Duration.ofSeconds(1)))).isNull();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void newerOfTwoStaysWhicheverEndsFirst(int first) {
    cache.put("a", "old");
    cache.refresh("a").cancel(false);
    cache.refresh("a").cancel(false);
    var unused = cache.refresh("a");
    replies.get(first).complete("reply " + first);
    replies.get(1 - first).complete("reply " + (1 - first));
    assertThat(cache.getIfPresent("a")).isEqualTo("reply 1");
  }

  @Test
  void resultDoesNotOutlastALaterRefreshThatConfirmsTheValueBeforeIt() {
    cache.put("a", "confirmed");
    cache.refresh("a").cancel(false);
    CompletableFuture<String> later = cache.refresh("a");
    replies.get(0).complete("outdated");
    replies.get(1).complete("confirmed");
    assertThat(later).isCompletedWithValue("confirmed");
    assertThat(cache.getIfPresent("a")).isNull();
  }
}
