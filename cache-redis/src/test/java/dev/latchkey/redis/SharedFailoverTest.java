package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.redis.testing.Topologies;
import io.lettuce.core.RedisURI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Shared loads through a real Sentinel failover, whose new primary has missed invalidations. */
@Tag("slow")
class SharedFailoverTest extends OnSharedFleet {
  private static final Duration BOUND = Duration.ofSeconds(6);

  @Test
  void noOldValueOutlastsTheBoundAndOneLoadServesAllAgain(@TempDir Path folder) throws Exception {
    RedisServer old = fleet.fleet.server;
    RedisServer replica = fleet.fleet.keep(old.newReplica());
    RedisServer sentinel = fleet.fleet.keep(Topologies.sentinelOf(old, folder));
    RedisURI address = Topologies.addressBy(sentinel);
    fleet.fleet.stopClock();
    Node writer = fleet.startOn(address, BOUND);
    Node reader = fleet.startOn(address, BOUND);
    fleet.load(reader, "stored", "old");
    HeldLoad older = fleet.hold(reader, "loading");
    eventually("the replica has both", () -> hasKeys(replica, "*:v:*stored", "*:l:*loading"));

    // The two stay on the old primary, which confirms what the new one never hears of.
    Topologies.failOver(sentinel, replica);
    writer.cache().invalidateAll(List.of("stored", "loading"));
    assertThat(writer.redis().awaitConfirmed(SharedFleet.LONG)).isTrue();
    long invalidatedAt = fleet.fleet.now();
    Node newcomer = fleet.startOn(address, BOUND);
    assertThat(newcomer.cache().get("stored", NO_LOAD)).isEqualTo("old");
    Future<String> waiter =
        fleet.waiting(newcomer, () -> newcomer.cache().get("loading", key -> "new"));
    fleet.fleet.runClock();

    eventually("the reader has moved", () -> reader.stats().reconnectCount() > 0);
    reader.cache().get("after", key -> "v");
    assertThat(hasKeys(old, "*after")).as("the old primary is still used").isFalse();
    assertThat(older.finish("old")).isEqualTo("old");
    List<Node> nodes = List.of(writer, reader, newcomer);
    eventually("all have the new value", () -> allGet(nodes, "stored"));
    assertThat(resultOf(waiter)).isEqualTo("new");
    assertThat(Duration.ofNanos(fleet.fleet.now() - invalidatedAt)).isLessThanOrEqualTo(BOUND);

    settle(nodes);
    assertThat(allGet(nodes, "stored") && allGet(nodes, "loading")).isTrue();
    HeldLoad only = fleet.hold(writer, "cold");
    Future<String> second = fleet.waiting(reader, () -> reader.cache().get("cold", NO_LOAD));
    Future<String> third = fleet.waiting(newcomer, () -> newcomer.cache().get("cold", NO_LOAD));
    assertThat(List.of(only.finish("v"), resultOf(second), resultOf(third))).containsOnly("v");
  }

  private static boolean hasKeys(RedisServer server, String... patterns) {
    return List.of(patterns).stream().allMatch(one -> !server.ask("KEYS " + one).startsWith("*0"));
  }

  private static boolean allGet(List<Node> nodes, String key) {
    return nodes.stream().allMatch(node -> node.cache().get(key, unused -> "new").equals("new"));
  }

  /** Waits out the clears that the failover causes, each of which would void a turn. */
  private void settle(List<Node> nodes) throws InterruptedException {
    for (int pass = 0; pass < 2; pass++) {
      fleet.fleet.awaitExchange();
      for (Node node : nodes) {
        eventually("it reaches the shared level", node.redis()::isSharing);
        assertThat(node.redis().awaitConfirmed(SharedFleet.LONG)).isTrue();
      }
    }
    fleet.fleet.stopClock();
  }
}
