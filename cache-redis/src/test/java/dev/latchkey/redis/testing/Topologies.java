package dev.latchkey.redis.testing;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static dev.latchkey.redis.testing.RedisServer.HOST;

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
