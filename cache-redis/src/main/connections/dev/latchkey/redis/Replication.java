package dev.latchkey.redis;

import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * A server's part in replication. A replica passes on what its primary accepts, but what is
 * published on the replica reaches only its own subscribers.
 *
 * @param fields those of {@code INFO replication}, or as many of them as the server would tell
 */
record Replication(Map<String, String> fields) {
  /** Asks by {@code INFO}, or else by {@code HELLO}, which needs no permission. */
  static Replication of(Connection<?> connection, long timeout)
      throws IOException, InterruptedException {
    Map<String, String> fields = new HashMap<>();
    try {
      Replies.await(connection.askText(CommandType.INFO, "replication"), timeout)
          .lines()
          .map(line -> line.split(":", 2))
          .filter(pair -> pair.length == 2)
          .forEach(pair -> fields.put(pair[0], pair[1]));
    } catch (IOException e) {
      if (!Replies.isRefusal(e)) {
        throw e;
      }
      fields.put("role", roleByHello(connection, timeout));
    }
    return new Replication(fields);
  }

  private static String roleByHello(Connection<?> connection, long timeout)
      throws IOException, InterruptedException {
    try {
      List<String> hello = Replies.await(connection.askList(CommandType.HELLO, List.of()), timeout);
      return Replies.valueOf("role", hello).orElse("");
    } catch (IOException e) {
      if (!Replies.isRefusal(e)) {
        throw e;
      }
      return "";
    }
  }

  boolean isReplica() {
    return List.of("slave", "replica").contains(fields.getOrDefault("role", ""));
  }

  /**
   * Returns the server from which this replica at the given address replicates.
   *
   * @throws IOException if that is not known
   */
  Server primary(Server replica, Settings settings) throws IOException {
    String host = fields.get("master_host");
    String port = fields.get("master_port");
    if (host == null || port == null || !(replica instanceof Server.At at)) {
      throw new IOException(
          "The server at %s is a replica, on which other instances would not hear this one"
              .formatted(replica.name()));
    }
    return Server.at(at.client(), at.uri(), host, Integer.parseInt(port), settings);
  }

  /** Returns whether both hold the same data set, which rules out a stranger at that address. */
  boolean sharesHistoryWith(Replication other) {
    return Objects.equals(fields.get("master_replid"), other.fields.get("master_replid"));
  }
}
