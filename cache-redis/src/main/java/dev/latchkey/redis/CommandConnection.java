package dev.latchkey.redis;

import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.api.async.RedisClusterAsyncCommands;
import io.lettuce.core.codec.ByteArrayCodec;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** A connection for commands on keys, to the deployment that a {@link Session} uses. */
final class CommandConnection implements AutoCloseable {
  private final RedisClusterAsyncCommands<byte[], byte[]> commands;
  private final Runnable closer;

  private CommandConnection(RedisClusterAsyncCommands<byte[], byte[]> commands, Runnable closer) {
    this.commands = commands;
    this.closer = closer;
  }

  /** Connects to one server. If the connection drops, every later command fails. */
  static CompletableFuture<CommandConnection> to(Server server) {
    var connection = server.connect();
    return connection.opened.thenApply(
        opened -> new CommandConnection(opened.async(), connection::close));
  }

  /**
   * Connects to the Cluster of a node that is known to work. It has a client of its own, because
   * the application's may never refresh its map of slots.
   */
  static CompletableFuture<CommandConnection> toClusterOf(Server.At node, Settings settings) {
    Duration interval = Duration.ofNanos(settings.serverCheckInterval());
    var refresh =
        ClusterTopologyRefreshOptions.builder()
            .enableAllAdaptiveRefreshTriggers()
            .adaptiveRefreshTriggersTimeout(interval)
            .enablePeriodicRefresh(Duration.ofNanos(settings.bound()).plus(interval))
            .dynamicRefreshSources(false)
            .build();
    RedisURI seed = node.uri();
    var cluster = RedisClusterClient.create(node.client().getResources(), seed);
    cluster.setOptions(
        ClusterClientOptions.builder(node.client().getOptions())
            .topologyRefreshOptions(refresh)
            .build());
    return cluster
        .refreshPartitionsAsync()
        .thenCompose(unused -> cluster.connectAsync(ByteArrayCodec.INSTANCE))
        .thenApply(opened -> new CommandConnection(opened.async(), () -> shutDown(cluster)))
        .whenComplete(
            (connection, failure) -> {
              if (failure != null) {
                shutDown(cluster);
              }
            })
        .toCompletableFuture();
  }

  private static void shutDown(RedisClusterClient cluster) {
    var unused = cluster.shutdownAsync();
  }

  RedisClusterAsyncCommands<byte[], byte[]> async() {
    return commands;
  }

  /** Begins to close the connection. Never blocks. */
  @Override
  public void close() {
    closer.run();
  }
}
