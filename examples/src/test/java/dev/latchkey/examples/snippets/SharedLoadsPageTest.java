package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.ValueCodec;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.math.BigDecimal;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** The snippets of docs/shared-loads.md. */
class SharedLoadsPageTest {
  private final Database database = sku -> new BigDecimal("19.90");

  private interface Database {
    BigDecimal price(String sku);
  }

  @Test
  void loadsGoAheadAndNothingIsConfirmedWhileRedisIsDown()
      throws IOException, InterruptedException {
    // Holds a port on which nobody listens.
    try (var down = new Socket()) {
      down.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
      RedisClient client = RedisClient.create("redis://127.0.0.1:" + down.getLocalPort());

      RedisInvalidation redis = RedisInvalidation.newBuilder(client).namespace("shop").start();

      Cache<String, BigDecimal> prices = Latchkey.newBuilder().maximumSize(10_000).build();
      ValueCodec<BigDecimal> codec = ValueCodec.ofText(BigDecimal::toString, BigDecimal::new);
      redis.share("prices", prices, codec, Duration.ofMinutes(10)); // in place of link

      BigDecimal price = prices.get("kettle", database::price); // one load for all instances

      prices.invalidate("kettle");
      boolean confirmed = redis.awaitConfirmed(Duration.ofSeconds(1));

      redis.close();
      client.shutdown();
      assertThat(price).isEqualTo("19.90");
      assertThat(confirmed).isFalse();
      assertThat(redis.stats().bypassCount()).isEqualTo(1);
    }
  }
}
