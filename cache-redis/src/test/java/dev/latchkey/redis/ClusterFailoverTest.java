package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.redis.testing.Topologies;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A real Cluster of three nodes loses the one in use. The clients have default options. */
@Tag("slow")
class ClusterFailoverTest {

  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private static final Warnings QUIET = new Warnings();

  @TempDir private Path folder;
  @AutoClose private Fleet fleet;
  private List<RedisServer> nodes;
  private RedisServer used;
  private List<RedisServer> others;
  private Instance first;
  private Duration bound;

  @BeforeEach
  void startCluster() throws IOException {
    fleet = new Fleet(folder);
    nodes = Topologies.cluster(folder, 3);
    nodes.forEach(fleet::keep);
  }

  private void startFirst(int boundInSeconds) {
    bound = Duration.ofSeconds(boundInSeconds);
    first = startOn(nodes);
    used = nodes.stream().filter(node -> node.subscribers() > 0).findFirst().orElseThrow();
    others = nodes.stream().filter(node -> !node.equals(used)).toList();
  }

  private Instance startOn(List<RedisServer> seeds) {
    RedisClusterClient client = fleet.clusterClient(seeds);
    return fleet.startOn(() -> client, bound);
  }

  private void assertAllMoveInTime() {
    Duration taken =
        fleet.timeUntil(
            "all have moved",
            () ->
                others.stream().mapToInt(RedisServer::subscribers).sum() == fleet.instances.size());
    assertThat(taken).isLessThanOrEqualTo(bound);
    fleet.awaitExchange();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void stoppedNodeIsReplacedThoughItWasTheOnlySeed() {
    startFirst(4);
    startOn(List.of(used));
    used.kill();
    assertAllMoveInTime();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void frozenNodeIsReplacedAndHoldsUpNoNewcomer() {
    // The move takes up to 80% of the bound, and the rest must suffice on a busy machine.
    startFirst(10);
    startOn(List.of(used));
    used.freeze();
    assertAllMoveInTime();
    startOn(List.of(used, others.get(0)));
    fleet.awaitExchange();
  }

  @ParameterizedTest
  @Execution(ExecutionMode.CONCURRENT)
  @ValueSource(strings = {"forgotten", "reset", "forgotten and reset"})
  void removedNodeIsLeftThoughItStillEchoes(String how) {
    startFirst(6);
    String id = used.ask("CLUSTER MYID").lines().toList().get(1);
    if (how.contains("forgotten")) {
      others.forEach(node -> assertThat(node.ask("CLUSTER FORGET " + id)).startsWith("+OK"));
    }
    if (how.contains("reset")) {
      assertThat(used.ask("CLUSTER RESET")).startsWith("+OK");
    }
    Instance newcomer = startOn(nodes);
    assertThat(fleet.timeToReach(first, newcomer)).isLessThanOrEqualTo(bound);
    assertAllMoveInTime();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void lossOfAnotherNodeClearsNothing() {
    startFirst(5);
    first.cache().get("key", key -> "kept");
    others.get(0).freeze();
    fleet.pass(bound.multipliedBy(3).dividedBy(2));
    assertThat(first.cache().getIfPresent("key")).isEqualTo("kept");
    assertThat(first.redis().stats().reconnectCount()).isZero();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void commandConnectionRoutesKeysToTheirNodes() throws Exception {
    var settings = new Settings("default", Duration.ofMinutes(1).toNanos(), 0, 1, List.of());
    var node = Server.at(fleet.client(nodes.get(0).uri()), nodes.get(0).uri(), settings);
    for (RedisServer one : nodes) {
      eventually("it serves", () -> one.ask("CLUSTER INFO").contains("cluster_state:ok"));
    }
    try (var connection = CommandConnection.toClusterOf(node, settings).get()) {
      for (String key : List.of("a", "b", "c")) {
        var bytes = ByteArrayCodec.INSTANCE;
        var words = new CommandArgs<>(bytes).addKey(key.getBytes(UTF_8)).add("v");
        connection.send(CommandType.SET, new StatusOutput<>(bytes), words).get();
      }
    }
    assertThat(nodes).allMatch(one -> one.ask("DBSIZE").startsWith(":1"));
  }
}
