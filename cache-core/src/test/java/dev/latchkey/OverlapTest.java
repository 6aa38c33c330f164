package dev.latchkey;

import static dev.latchkey.RefreshMode.READERS_WAIT;
import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.ManualExecutor;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/**
 * One mechanism acting in the middle of another: the soak's rarer interleavings, played exactly.
 */
class OverlapTest extends CacheTest {
  private final ManualExecutor executor = new ManualExecutor();

  @Test
  void refreshBeatenByATagOfItsResultDoesNotLeaveTheOlderValue() {
    use(builder -> builder.tags((key, value) -> Set.of((String) value)));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader);
    loader.entered();
    cache.invalidateTag("new");
    loader.release("new");
    assertThat(await(refresh)).isEqualTo("new");
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @Test
  void refreshAskedForUnderOneHoldIsKeptOutOfTheSameThreadsNext() {
    use(builder -> builder.executor(executor));
    cache.put("a", "old");
    CompletableFuture<String> refresh;
    try (Guard guard = cache.lock("a")) {
      refresh = cache.refresh("a", key -> "new");
    }
    try (Guard guard = cache.lock("a")) {
      Call.run(executor::runAll).value();
      assertThat(cache.getIfPresent("a")).isEqualTo("old");
    }
    executor.runAll();
    assertThat(await(refresh)).isEqualTo("new");
  }

  @Test
  void readerInterruptedWhileRunningARefreshReleasesNobodyWithTheOldValue() {
    use(builder -> builder.executor(executor));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    Call<String> interrupted = Call.start(() -> cache.get("a", HeldLoader::never));
    Thread runner = loader.entered();
    Call<String> other = waiting("a");
    runner.interrupt();
    assertThat(interrupted.failure()).hasCauseInstanceOf(InterruptedException.class);
    loader.release("new");
    executor.runAll();
    assertThat(List.of(await(refresh), other.value())).containsOnly("new");
  }

  @Test
  void valueEvictedUnderAComputeThatKeepsItIsNotReported() {
    assertThat(computeAcrossAnEviction(old -> old)).isEqualTo("old");
    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    assertThat(removals.heard).isEmpty();
  }

  @Test
  void valueEvictedUnderAComputeThatBuildsOnItIsReportedAsReplaced() {
    assertThat(computeAcrossAnEviction(old -> old + "er")).isEqualTo("older");
    assertThat(removals.heard).containsExactly("a=old REPLACED");
  }

  @Test
  void valueEvictedUnderAComputeThatThrowsIsReportedAfterIt() {
    assertThatThrownBy(() -> computeAcrossAnEviction(this::fail)).isSameAs(outage);
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(removals.heard).containsExactly("a=old SIZE");
  }

  @Test
  void valueClearedUnderAComputeIsReportedAfterIt() {
    useDirect(builder -> builder);
    computeAcross(cache::invalidateAll, old -> old);
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(removals.heard).containsExactly("a=old EXPLICIT");
  }

  @Test
  void valueThatExpiresUnderAComputeThatKeepsItIsNotReported() {
    useDirect(builder -> builder.expireAfterWrite(MINUTE));
    computeAcross(
        () -> {
          ticker.advanceSeconds(61);
          cache.cleanUp();
        },
        old -> old);
    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    assertThat(removals.heard).isEmpty();
  }

  private String computeAcrossAnEviction(UnaryOperator<String> function) {
    useDirect(builder -> builder.maximumSize(1));
    Policy.Eviction<String, String> bound = cache.policy().eviction().orElseThrow();
    return computeAcross(
        () -> {
          bound.setMaximum(0);
          bound.setMaximum(1);
        },
        function);
  }

  /** Has another thread remove the value while the function is using it. */
  private String computeAcross(Runnable removal, UnaryOperator<String> function) {
    cache.put("a", "old");
    return cache
        .asMap()
        .compute(
            "a",
            (key, old) -> {
              Call.run(removal).value();
              assertThat(cache.estimatedSize()).isZero();
              assertThat(removals.heard).isEmpty();
              return function.apply(old);
            });
  }
}
