package dev.latchkey.redis.testing;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static dev.latchkey.redis.testing.RedisServer.HOST;

import io.lettuce.core.RedisURI;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Starts real Sentinels and Clusters. The caller closes the servers. */
public final class Topologies {
  public static final String PRIMARY_NAME = "primary";

  private static final int SLOTS = 16_384;

  private Topologies() {}

  /** Starts a Sentinel that fails over only when it is told to. */
  public static RedisServer sentinelOf(RedisServer primary, Path parent) throws IOException {
    Path folder = Files.createTempDirectory(parent, "sentinel");
    Files.write(
        folder.resolve("sentinel.conf"),
        List.of(
            "sentinel announce-ip " + HOST,
            "sentinel monitor %s %s %s 9".formatted(PRIMARY_NAME, HOST, primary.port())));
    return new RedisServer(folder, "--sentinel");
  }

  /** Returns the address of the primary that the Sentinels name. */
  public static RedisURI addressBy(RedisServer... sentinels) {
    RedisURI.Builder address = RedisURI.builder().withSentinelMasterId(PRIMARY_NAME);
    for (RedisServer one : sentinels) {
      address.withSentinel(one.uri());
    }
    return address.build();
  }

  /** Has the Sentinel promote the replica. The old primary stays one for some seconds more. */
  public static void failOver(RedisServer sentinel, RedisServer replica) {
    eventually(
        "it begins", () -> sentinel.ask("SENTINEL FAILOVER " + PRIMARY_NAME).contains("+OK"));
    eventually(
        "the replica is promoted",
        () ->
            sentinel
                .ask("SENTINEL GET-MASTER-ADDR-BY-NAME " + PRIMARY_NAME)
                .contains("\n" + replica.port() + "\n"));
  }

  /** Starts a Cluster whose nodes share the slots evenly. */
  public static List<RedisServer> cluster(Path parent, int size) throws IOException {
    List<RedisServer> nodes = new ArrayList<>();
    for (int i = 0; i < size; i++) {
      RedisServer node =
          RedisServer.under(parent, "--cluster-enabled", "yes", "--cluster-announce-ip", HOST);
      node.ask(
          "CLUSTER ADDSLOTSRANGE %s %s".formatted(SLOTS * i / size, SLOTS * (i + 1) / size - 1));
      String bus = node.ask("CONFIG GET cluster-port").lines().toList().get(4);
      nodes.forEach(one -> one.ask("CLUSTER MEET %s %s %s".formatted(HOST, node.port(), bus)));
      nodes.add(node);
    }
    for (RedisServer node : nodes) {
      eventually("it is whole", () -> node.ask("CLUSTER INFO").contains("slots_ok:" + SLOTS));
    }
    return nodes;
  }
}
