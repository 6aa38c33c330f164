package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.redis.testing.Topologies;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.SlotHash;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The shared level on a real Cluster of three nodes. */
@Tag("slow")
class SharedClusterTest {
  private static final List<String> KEYS = IntStream.range(0, 100).mapToObj(i -> "k" + i).toList();

  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private final Warnings quiet = new Warnings();

  @AutoClose private Fleet fleet;
  private List<RedisServer> nodes;

  private record Sharer(RedisInvalidation redis, Cache<String, String> cache) {
    Map<String, String> loadAll(String value) {
      return cache.getAll(KEYS, keys -> keys.stream().collect(toMap(key -> key, key -> value)));
    }
  }

  @BeforeEach
  void startCluster(@TempDir Path folder) throws IOException {
    fleet = new Fleet(folder);
    nodes = Topologies.cluster(folder, 3);
    nodes.forEach(fleet::keep);
    for (RedisServer node : nodes) {
      eventually("it serves", () -> node.ask("CLUSTER INFO").contains("cluster_state:ok"));
    }
  }

  private Sharer start(Duration timeout) {
    RedisClusterClient client = fleet.clusterClient(nodes);
    RedisInvalidation redis =
        fleet
            .start(
                RedisInvalidation.newBuilder(client),
                builder -> builder.maxStaleness(LONG).sharedTimeout(timeout).turnTerm(LONG),
                null)
            .redis();
    Cache<String, String> cache = SharedFleet.tagged().build();
    redis.share(SharedFleet.NAME, cache, SharedFleet.TEXT, LONG);
    eventually("it reaches the shared level", redis::isSharing);
    return new Sharer(redis, cache);
  }

  @Test
  void valuesSpreadOverTheNodesAndTagsAndClearingReachThemAll() throws InterruptedException {
    Sharer writer = start(LONG);
    writer.loadAll("t:1");
    Sharer reader = start(LONG);
    assertThat(KEYS).map(key -> reader.cache.get(key, NO_LOAD)).containsOnly("t:1");
    assertThat(nodes).allSatisfy(node -> assertThat(node.ask("KEYS *}:v:*")).contains("latchkey"));

    writer.cache.invalidateTag("t");
    assertThat(writer.redis.awaitConfirmed(LONG)).isTrue();
    assertThat(start(LONG).loadAll("t:2").values()).containsOnly("t:2");

    writer.cache.invalidateAll();
    assertThat(writer.redis.awaitConfirmed(LONG)).isTrue();
    assertThat(start(LONG).loadAll("t:3").values()).containsOnly("t:3");
    assertThat(writer.redis.stats().bypassCount()).isZero();
  }

  @Test
  void partitionWhoseSlotIsMovingHoldsUpNoOther() throws Exception {
    Sharer writer = start(LONG);
    writer.loadAll("old");
    eventually("all are stored", writer.redis::isIdle);
    byte[] moving = SharedFleet.valueKey("k0");
    int slot = SlotHash.getSlot(moving);
    int owner = slot * nodes.size() / SlotHash.SLOT_COUNT;
    RedisServer from = nodes.get(owner);
    RedisServer to = nodes.get((owner + 1) % nodes.size());
    to.ask("CLUSTER SETSLOT %s IMPORTING %s".formatted(slot, idOf(from)));
    from.ask("CLUSTER SETSLOT %s MIGRATING %s".formatted(slot, idOf(to)));
    writer.cache.invalidate("k0");
    eventually("it is refused", () -> from.ask("INFO errorstats").contains("TRYAGAIN"));

    assertThat(SlotHash.getSlot(SharedFleet.valueKey("k1"))).isNotEqualTo(slot);
    writer.cache.invalidate("k1");

    eventually(
        "the other is removed",
        () -> nodes.stream().allMatch(node -> node.ask("KEYS *}:v:*k1").startsWith("*0")));
    assertThat(writer.redis.awaitConfirmed(Duration.ZERO)).isFalse();
    List.of(from, to).forEach(node -> node.ask("CLUSTER SETSLOT " + slot + " STABLE"));
    assertThat(writer.redis.awaitConfirmed(Duration.ofSeconds(45))).isTrue();
  }

  private static String idOf(RedisServer node) {
    return node.ask("CLUSTER MYID").lines().toList().get(1);
  }

  @Test
  void frozenNodeHoldsUpNoLoadAndGivesNoOldValueAfterwards() throws Exception {
    Sharer writer = start(Duration.ofMillis(300));
    start(LONG).loadAll("t:old");
    RedisServer frozen =
        nodes.stream().filter(node -> node.subscribers() == 0).findFirst().orElseThrow();

    frozen.freeze();
    writer.cache.invalidateTag("t");
    assertThat(writer.loadAll("t:new").values()).containsOnly("t:new");
    assertThat(writer.redis.awaitConfirmed(Duration.ofMillis(50))).isFalse();
    frozen.thaw();

    assertThat(writer.redis.awaitConfirmed(Duration.ofSeconds(45))).isTrue();
    assertThat(start(LONG).loadAll("t:new").values()).containsOnly("t:new");
  }
}
