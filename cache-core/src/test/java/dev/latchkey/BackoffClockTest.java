package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A back-off lasts its time wherever the clock's origin is. */
class BackoffClockTest {
  @ParameterizedTest
  @ValueSource(longs = {Long.MIN_VALUE, -1L << 50, 0, 1L << 50, Long.MAX_VALUE})
  void refreshThatNeverStartedDoesNotEndOtherKeysBackoffs(long now) {
    Cache<String, String> cache =
        Latchkey.newBuilder()
            .ticker(() -> now)
            .executor(new ManualExecutor())
            .retryBackoff(Duration.ofSeconds(5), Duration.ofSeconds(5))
            .build();
    HeldLoader failing = new HeldLoader();
    RuntimeException failure = new IllegalStateException("down");
    failing.fail(failure);
    assertThatThrownBy(() -> cache.get("a", failing)).isSameAs(failure);

    cache.refreshIfIdle("b", HeldLoader::never);
    cache.invalidate("b");

    assertThatThrownBy(() -> cache.get("a", HeldLoader::never)).isSameAs(failure);
  }
}
