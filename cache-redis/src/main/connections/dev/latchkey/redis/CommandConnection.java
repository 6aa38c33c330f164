package dev.latchkey.redis;

import io.lettuce.core.RedisURI;
import io.lettuce.core.TimeoutOptions;
import io.lettuce.core.api.StatefulConnection;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.models.partitions.Partitions;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.CommandOutput;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/** A connection for commands on keys, to the deployment that a {@link Session} uses. */
final class CommandConnection implements AutoCloseable {
  private final StatefulConnection<byte[], byte[]> connection;
  private final CompletableFuture<?> ended;
  private final Supplier<Set<String>> primaries;
  private final Supplier<CompletableFuture<Void>> closer;

  private CommandConnection(
      StatefulConnection<byte[], byte[]> connection,
      CompletableFuture<?> ended,
      Supplier<Set<String>> primaries,
      Supplier<CompletableFuture<Void>> closer) {
    this.connection = connection;
    this.ended = ended;
    this.primaries = primaries;
    this.closer = closer;
  }

  /** Connects to one server. If the connection drops, every later command fails. */
  static CompletableFuture<CommandConnection> to(Server server) {
    var connection = server.connect();
    Supplier<CompletableFuture<Void>> closer =
        () -> {
          connection.close();
          return connection.closed;
        };
    return connection.opened.thenApply(
        opened -> new CommandConnection(opened, connection.ended, Set::of, closer));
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
            // An idle instance must notice a failover in time to warn those that started since.
            .enablePeriodicRefresh(Duration.ofNanos(settings.bound() / 3).plus(interval))
            .dynamicRefreshSources(false)
            .build();
    RedisURI seed = node.uri();
    var cluster = RedisClusterClient.create(node.client().getResources(), seed);
    cluster.setOptions(
        ClusterClientOptions.builder(node.client().getOptions())
            .topologyRefreshOptions(refresh)
            // A node's connection would time a command out behind the back of a PatientCommand.
            .timeoutOptions(TimeoutOptions.create())
            .build());
    return cluster
        .refreshPartitionsAsync()
        .thenCompose(unused -> cluster.connectAsync(ByteArrayCodec.INSTANCE))
        .thenApply(
            opened ->
                new CommandConnection(
                    opened,
                    new CompletableFuture<>(),
                    () -> primariesOf(opened.getPartitions()),
                    // In this order, or Lettuce closes each node's connection twice, and warns.
                    () -> opened.closeAsync().thenCompose(unused -> cluster.shutdownAsync())))
        .whenComplete(
            (connection, failure) -> {
              if (failure != null) {
                var unused = cluster.shutdownAsync();
              }
            })
        .toCompletableFuture();
  }

  private static Set<String> primariesOf(Partitions nodes) {
    return nodes.stream()
        .filter(node -> !node.hasNoSlots())
        .map(RedisClusterNode::getNodeId)
        .collect(Collectors.toSet());
  }

  /** Returns the ids of the Cluster's nodes that serve slots; none for a single server. */
  Set<String> primaries() {
    return primaries.get();
  }

  boolean hasDropped() {
    return ended.isDone();
  }

  /** Returns how many commands the client's options let a connection have unanswered. */
  int requestQueueSize() {
    return connection.getOptions().getRequestQueueSize();
  }

  /** Sends a command that never times out. Never blocks or throws. */
  <T> CompletableFuture<T> send(
      CommandType type,
      CommandOutput<byte[], byte[], T> output,
      CommandArgs<byte[], byte[]> arguments) {
    var command = new Connection.PatientCommand<>(new Command<>(type, output, arguments));
    try {
      connection.dispatch(command);
      return command;
    } catch (Throwable t) {
      return CompletableFuture.failedFuture(t);
    }
  }

  /** Begins to close the connection. Never blocks. */
  CompletableFuture<Void> closeAsync() {
    return closer.get();
  }

  @Override
  public void close() {
    var unused = closeAsync();
  }
}
