package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.KeyCodec;
import dev.latchkey.redis.RedisInvalidation;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import org.junit.jupiter.api.Test;

/** The snippets of docs/redis.md. */
class RedisPageTest {
  @Test
  void serviceRunsWhileRedisIsDown() throws IOException {
    // Holds a port on which nobody listens.
    try (var down = new Socket()) {
      down.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
      String address = "redis://127.0.0.1:" + down.getLocalPort();

      record Sku(String code) {}

      KeyCodec<Sku> skus = KeyCodec.ofText("sku", Sku.class, Sku::code, Sku::new); // or ofBytes

      RedisClient client = RedisClient.create(address); // redis://host:port, or rediss:// for TLS
      RedisInvalidation redis =
          RedisInvalidation.newBuilder(client).namespace("shop").keyCodec(skus).start();

      Cache<Sku, String> names = Latchkey.newBuilder().maximumSize(10_000).build();
      redis.link("names", names); // the same name on every instance

      assertThat(names.get(new Sku("1"), sku -> "Kettle")).isEqualTo("Kettle");
      assertThat(redis.state()).isNotEqualTo(RedisInvalidation.State.CONNECTED);

      redis.close();
      client.shutdown();
      assertThat(redis.state()).isEqualTo(RedisInvalidation.State.CLOSED);
    }
  }
}
