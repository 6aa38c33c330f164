package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.lettuce.core.RedisClient;
import java.time.Duration;
import java.time.Year;
import org.junit.jupiter.api.Test;

class BuilderTest {
  @Test
  void badSettingsAreRefusedByName() {
    KeyCodec<Year> codec = KeyCodec.ofText("year", Year.class, Year::toString, Year::parse);
    RedisInvalidation.Builder builder = RedisInvalidation.newBuilder(() -> null).keyCodec(codec);
    assertRefused(() -> builder.namespace(""), "namespace");
    assertRefused(() -> builder.namespace("x".repeat(1_025)), "namespace");
    assertRefused(() -> builder.maxStaleness(Duration.ofMillis(99)), "maxStaleness");
    assertRefused(() -> builder.maxStaleness(Duration.ofDays(2)), "maxStaleness");
    assertRefused(() -> builder.peerTimeout(Duration.ofNanos(-1)), "peerTimeout");
    assertRefused(() -> builder.queueCapacity(0), "queueCapacity");
    assertRefused(() -> builder.keyCodec(codec), "'year'");
  }

  @Test
  void clientWithoutAnAddressIsRefused() {
    try (var client = RedisClient.create()) {
      assertRefused(RedisInvalidation.newBuilder(client)::start, "no address");
    }
  }

  private static void assertRefused(Runnable setting, String name) {
    assertThatIllegalArgumentException().isThrownBy(setting::run).withMessageContaining(name);
  }
}
