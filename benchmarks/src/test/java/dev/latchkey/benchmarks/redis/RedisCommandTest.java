package dev.latchkey.benchmarks.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import dev.latchkey.benchmarks.Main;
import dev.latchkey.benchmarks.cli.Refusal;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RedisCommandTest {
  @ParameterizedTest
  @CsvSource({"--rate, 0", "--rate, 2000000000", "--seconds, -1", "--only, nothing"})
  void badOptionIsRefusedByName(String option, String value) {
    var text = new StringWriter();
    var out = new PrintWriter(text, true);
    assertThat(Main.run(out, out, "redis", option, value)).isNotZero();
    assertThat(text.toString()).contains(option).hasLineCount(1);
  }

  @Test
  void everyInvalidationIsTimedAtBothReceivers() throws InterruptedException {
    try (LocalRedis redis = startOrSkip()) {
      // By default, a machine that stalls for five seconds makes an instance clear its cache.
      var delays =
          new Arrivals(200, 0, 1)
              .measure(redis.port(), link -> link.maxStaleness(Duration.ofMinutes(2)));
      assertThat(delays.getTotalCount()).isEqualTo(400);
    }
  }

  private static LocalRedis startOrSkip() {
    try {
      return LocalRedis.start();
    } catch (Refusal missing) {
      if ("true".equals(System.getenv("CI"))) {
        throw missing;
      }
      return abort(missing.getMessage());
    }
  }
}
