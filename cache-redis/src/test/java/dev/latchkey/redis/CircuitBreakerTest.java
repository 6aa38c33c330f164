package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class CircuitBreakerTest {
  private static final long TIMEOUT = MILLISECONDS.toNanos(500);

  private final CircuitBreaker breaker = new CircuitBreaker(TIMEOUT);

  @Test
  void onlyALaterProbeThatIsAnsweredInTimeResetsIt() {
    breaker.onLate(10);

    breaker.onProbe(9, 11);
    assertThat(breaker.isTripped()).isTrue();
    breaker.onProbe(20, 20 + TIMEOUT);
    assertThat(breaker.isTripped()).isTrue();
    breaker.onProbe(30 + TIMEOUT, 29 + 2 * TIMEOUT);
    assertThat(breaker.isTripped()).isFalse();
  }

  @Test
  void pausesGrowWhileOnlyProbesAreFastAndEndWithTheTrouble() {
    List<Long> pauses = new ArrayList<>();
    long now = 0;
    for (int trip = 0; trip < 8; trip++) {
      now += trip < 7 ? TIMEOUT : SECONDS.toNanos(10);
      breaker.onLate(now);
      long trippedAt = now;
      for (breaker.onProbe(now, now); breaker.isTripped(); breaker.onProbe(now, now)) {
        now += TIMEOUT;
      }
      pauses.add((now - trippedAt) / TIMEOUT);
    }

    assertThat(pauses).containsExactly(0L, 1L, 2L, 4L, 8L, 16L, 16L, 0L);
  }
}
