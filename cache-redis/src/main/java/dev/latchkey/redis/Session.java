package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisConnectionStateListener;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.pubsub.RedisPubSubAdapter;
import io.lettuce.core.pubsub.StatefulRedisPubSubConnection;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;

/**
 * Two connections to Redis that live and die together: one subscribes, and the other publishes,
 * which a subscriber may not in RESP2. The sending thread owns it.
 *
 * <p>The client's options are the application's, so nothing here depends on them. Every wait has a
 * timeout of its own. At the first fault the session is closed and replaced, because Lettuce's own
 * reconnection backs off for long and cannot see a link that is merely silent.
 */
final class Session implements Sender.Wire, AutoCloseable {
  private final Protocol protocol;
  private final byte[] channel;
  private final List<CompletableFuture<StatefulRedisPubSubConnection<byte[], byte[]>>> connections =
      new ArrayList<>();

  @SuppressWarnings("NullAway.Init") // Set by open(), which comes before any publish().
  private StatefulRedisPubSubConnection<byte[], byte[]> publisher;

  private volatile boolean broken;
  private volatile long heardAt;

  Session(Protocol protocol) {
    this.protocol = protocol;
    this.channel = protocol.settings.channel().getBytes(UTF_8);
  }

  /** Connects and subscribes. The caller closes the session whether or not this succeeds. */
  void open(AbstractRedisClient client, Executor connector)
      throws IOException, InterruptedException {
    publisher = connect(client, connector);
    StatefulRedisPubSubConnection<byte[], byte[]> subscriber = connect(client, connector);
    subscriber.addListener(new Delivery());
    await(subscriber.async().subscribe(channel), protocol.settings.replyTimeout());
    heardAt = protocol.now();
  }

  // A client that keeps its own address can only be asked to connect synchronously.
  private StatefulRedisPubSubConnection<byte[], byte[]> connect(
      AbstractRedisClient client, Executor connector) throws IOException, InterruptedException {
    CompletableFuture<StatefulRedisPubSubConnection<byte[], byte[]>> connecting =
        CompletableFuture.supplyAsync(
            () ->
                client instanceof RedisClusterClient cluster
                    ? cluster.connectPubSub(ByteArrayCodec.INSTANCE)
                    : ((RedisClient) client).connectPubSub(ByteArrayCodec.INSTANCE),
            connector);
    connections.add(connecting);
    var connection = await(connecting, protocol.settings.bound());
    connection.addListener(new Breakage());
    return connection;
  }

  /** Throws if a connection has dropped, or if not even our own heartbeats arrive. */
  void check() throws IOException {
    if (broken) {
      throw new IOException("The connection was closed");
    }
    if (protocol.now() - heardAt > protocol.settings.replyTimeout()) {
      throw new IOException("The subscription has gone silent");
    }
  }

  @Override
  public void publish(List<byte[]> messages) throws IOException, InterruptedException {
    List<Future<Long>> replies = new ArrayList<>(messages.size());
    for (byte[] message : messages) {
      replies.add(publisher.async().publish(channel, message));
    }
    for (Future<Long> reply : replies) {
      await(reply, protocol.settings.replyTimeout());
    }
  }

  private static <T> T await(Future<T> future, long nanos)
      throws IOException, InterruptedException {
    try {
      return future.get(nanos, NANOSECONDS);
    } catch (ExecutionException e) {
      throw new IOException(String.valueOf(e.getCause()), e.getCause());
    } catch (TimeoutException | CancellationException e) {
      throw new IOException("Redis did not answer in time", e);
    }
  }

  /**
   * Closes the connections, also one that is yet to be made. It waits briefly for those that are
   * open, because Lettuce warns if the application shuts the client down halfway through.
   */
  @Override
  public void close() {
    broken = true;
    List<Future<?>> closing = new ArrayList<>();
    for (var connecting : connections) {
      boolean made = connecting.isDone();
      Future<?> closed = connecting.thenCompose(Session::closeOnce);
      if (made) {
        closing.add(closed);
      }
    }
    for (Future<?> closed : closing) {
      try {
        await(closed, Math.min(protocol.settings.checkInterval(), SECONDS.toNanos(1)));
      } catch (IOException ignored) {
        // It was never open, or closes without us.
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static CompletableFuture<Void> closeOnce(StatefulRedisPubSubConnection<?, ?> connection) {
    return connection instanceof RedisChannelHandler<?, ?> handler && handler.isClosed()
        ? CompletableFuture.completedFuture(null)
        : connection.closeAsync();
  }

  /** Runs on Lettuce's I/O thread. */
  private final class Delivery extends RedisPubSubAdapter<byte[], byte[]> {
    @Override
    public void subscribed(byte[] from, long count) {
      if (!broken) {
        protocol.receiver.onSubscribed();
      }
    }

    @Override
    public void message(byte[] from, byte[] message) {
      if (!broken) {
        heardAt = protocol.now();
        protocol.receiver.onMessage(message);
      }
    }
  }

  /** Runs on Lettuce's I/O thread. */
  private final class Breakage implements RedisConnectionStateListener {
    @Override
    public void onRedisDisconnected(RedisChannelHandler<?, ?> connection) {
      broken = true;
      protocol.sender.bell.ring();
    }
  }
}
