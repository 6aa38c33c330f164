package dev.latchkey.redis;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.pubsub.StatefulRedisPubSubConnection;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** A way to make connections to one address. Making one never blocks. */
sealed interface Server {
  Connection<StatefulRedisConnection<byte[], byte[]>> connect();

  Connection<StatefulRedisPubSubConnection<byte[], byte[]>> connectPubSub();

  /** Names the address, without credentials. */
  String name();

  /** Returns the server at the address, whose handshake gets our time limit and not its own. */
  static At at(RedisClient client, RedisURI address, Settings settings) {
    Duration limit = Duration.ofNanos(settings.connectTimeout());
    return new At(client, RedisURI.builder(address).withTimeout(limit).build());
  }

  /** Returns the server at that host and port, with the credentials and TLS of the model. */
  static At at(RedisClient client, RedisURI model, String host, int port, Settings settings) {
    RedisURI address = RedisURI.builder(model).withHost(host).withPort(port).build();
    address.setSocket(null);
    return at(client, address, settings);
  }

  /** An address that is known. */
  record At(RedisClient client, RedisURI uri) implements Server {
    @Override
    public Connection<StatefulRedisConnection<byte[], byte[]>> connect() {
      return new Connection<>(
          this, client.connectAsync(ByteArrayCodec.INSTANCE, uri).toCompletableFuture());
    }

    @Override
    public Connection<StatefulRedisPubSubConnection<byte[], byte[]>> connectPubSub() {
      return new Connection<>(
          this, client.connectPubSubAsync(ByteArrayCodec.INSTANCE, uri).toCompletableFuture());
    }

    @Override
    public String name() {
      return uri.getSocket() != null ? uri.getSocket() : uri.getHost() + ":" + uri.getPort();
    }
  }

  /** Wherever a client that keeps its address to itself connects. It does so synchronously. */
  record Behind(RedisClient client, Executor helpers) implements Server {
    @Override
    public Connection<StatefulRedisConnection<byte[], byte[]>> connect() {
      return new Connection<>(
          this,
          CompletableFuture.supplyAsync(() -> client.connect(ByteArrayCodec.INSTANCE), helpers));
    }

    @Override
    public Connection<StatefulRedisPubSubConnection<byte[], byte[]>> connectPubSub() {
      return new Connection<>(
          this,
          CompletableFuture.supplyAsync(
              () -> client.connectPubSub(ByteArrayCodec.INSTANCE), helpers));
    }

    @Override
    public String name() {
      return "the client's address";
    }
  }
}
