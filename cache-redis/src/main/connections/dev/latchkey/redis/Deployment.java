package dev.latchkey.redis;

import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.cluster.RedisClusterClient;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The Redis that the application's client stands for: one address, a primary that Sentinels name,
 * or a Cluster. It finds the server that an instance starting now would use. Names are resolved and
 * the client is fetched anew each time, since either may have moved. Any thread may use it.
 */
final class Deployment {
  /** How far a chain of replicas is followed. It ends in a circle halfway through a switch. */
  private static final int MAX_HOPS = 3;

  /**
   * A connection to the server to use, which the receiver closes.
   *
   * @param clustered whether the server is a node of the client's Cluster, any of which will do
   */
  record Found(Connection<StatefulRedisConnection<byte[], byte[]>> connection, boolean clustered) {}

  private final Supplier<? extends AbstractRedisClient> clients;
  private final Settings settings;
  private final Executor helpers;

  // Guarded by this. A cluster client cannot be told which node to connect to, so a plain client
  // with the same options and threads does that.
  private @Nullable RedisClient nodeClient;
  private @Nullable ClusterNodes nodes;
  private boolean closed;

  Deployment(Supplier<? extends AbstractRedisClient> clients, Settings settings, Executor helpers) {
    this.clients = clients;
    this.settings = settings;
    this.helpers = helpers;
  }

  /** Connects to the server that a new session should use. */
  Found find() throws IOException, InterruptedException {
    AbstractRedisClient client = clients.get();
    return client instanceof RedisClusterClient cluster
        ? new Found(open(nodesOf(cluster).choose(null)), true)
        : new Found(openPrimary((RedisClient) client), false);
  }

  /**
   * Connects to the server that should be used instead of the current one, which may prove to be
   * the same. Returns null if the other nodes of a Cluster vouch for the current one.
   */
  @Nullable Connection<?> findRival(Server current) throws IOException, InterruptedException {
    AbstractRedisClient client = clients.get();
    if (!(client instanceof RedisClusterClient cluster)) {
      return openPrimary((RedisClient) client);
    }
    ClusterNodes known = nodesOf(cluster);
    return known.vouchFor(current) ? null : open(known.choose(current));
  }

  private Connection<StatefulRedisConnection<byte[], byte[]>> openPrimary(RedisClient client)
      throws IOException, InterruptedException {
    Server server = addressOf(client);
    Replication replica = null;
    for (int hops = 0; hops <= MAX_HOPS; hops++) {
      var connection = open(server);
      boolean chosen = false;
      try {
        Replication state = Replication.of(connection, settings.connectTimeout());
        if (replica != null && !replica.sharesHistoryWith(state)) {
          break;
        }
        if (!state.isReplica()) {
          chosen = true;
          return connection;
        }
        replica = state;
        server = state.primary(server, settings);
      } finally {
        if (!chosen) {
          connection.close();
        }
      }
    }
    throw new IOException("The client's address leads to a replica that has no working primary");
  }

  private Server addressOf(RedisClient client) throws IOException, InterruptedException {
    RedisURI uri = ClientAddresses.of(client);
    if (uri == null) {
      return new Server.Behind(client, helpers);
    }
    return uri.getSentinels().isEmpty()
        ? Server.at(client, uri, settings)
        : Sentinels.primary(client, uri, settings);
  }

  private Connection<StatefulRedisConnection<byte[], byte[]>> open(Server server)
      throws IOException, InterruptedException {
    var connection = server.connect();
    try {
      Replies.await(connection.opened, settings.connectTimeout());
      return connection;
    } catch (IOException | InterruptedException e) {
      connection.close();
      throw e;
    }
  }

  private synchronized ClusterNodes nodesOf(RedisClusterClient cluster) throws IOException {
    if (closed) {
      throw new IOException("This instance is closed");
    }
    if (nodeClient == null || !Objects.equals(nodeClient.getResources(), cluster.getResources())) {
      var unused = releaseNodeClient();
      nodeClient = RedisClient.create(cluster.getResources());
    }
    nodeClient.setOptions(cluster.getOptions());
    if (nodes == null || !nodes.isFor(cluster)) {
      nodes = new ClusterNodes(cluster, nodeClient, settings);
    }
    return nodes;
  }

  /** Releases what it holds of the application's threads. */
  synchronized CompletableFuture<Void> close() {
    closed = true;
    return releaseNodeClient();
  }

  private CompletableFuture<Void> releaseNodeClient() {
    return nodeClient == null
        ? CompletableFuture.completedFuture(null)
        : nodeClient.shutdownAsync();
  }
}
