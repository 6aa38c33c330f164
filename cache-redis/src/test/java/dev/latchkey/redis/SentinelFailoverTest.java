package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static dev.latchkey.redis.testing.Topologies.PRIMARY_NAME;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.redis.testing.Topologies;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;

/** A real primary, replica and Sentinel, and clients with default options. */
@Tag("slow")
class SentinelFailoverTest {
  private static final Duration BOUND = Duration.ofSeconds(4);

  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private static final Warnings QUIET = new Warnings();

  @TempDir private Path folder;
  @AutoClose private Fleet fleet;
  private RedisServer replica;
  private RedisServer sentinel;

  @BeforeEach
  void startServers() throws IOException {
    fleet = new Fleet(folder, "--repl-diskless-sync-delay", "0");
    replica = fleet.keep(fleet.server.newReplica());
    sentinel = fleet.keep(Topologies.sentinelOf(fleet.server, folder));
    eventually(
        "the Sentinel knows the replica",
        () -> sentinel.ask("SENTINEL REPLICAS " + PRIMARY_NAME).contains("link-status\n$2\nok"));
  }

  private Instance startOn(RedisServer... sentinels) {
    RedisClient client = fleet.client(Topologies.addressBy(sentinels));
    return fleet.startOn(() -> client, BOUND);
  }

  private void failOver() {
    Topologies.failOver(sentinel, replica);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void instanceThatStartsAfterAFailoverAndOneThatStartedBeforeReachEachOther() {
    Instance earlier = startOn(sentinel);
    failOver();
    Instance later = startOn(sentinel);
    var audit = new Audit(fleet::now);
    audit.write(fleet.instances.stream().map(Instance::cache).toList());
    eventually("both writes take effect", audit::read);
    assertThat(audit.worstStaleness()).isLessThanOrEqualTo(BOUND);

    fleet.awaitExchange();
    assertThat(replica.subscribers()).isEqualTo(2);
    assertThat(earlier.redis().stats().reconnectCount()).isPositive();
    assertThat(fleet.timeToReach(earlier, later)).isLessThanOrEqualTo(BOUND);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void sentinelThatMissedTheFailoverIsOutvoted() throws IOException {
    RedisServer elsewhere = fleet.keep(RedisServer.under(folder));
    RedisServer outdated = fleet.keep(Topologies.sentinelOf(elsewhere, folder));
    failOver();
    startOn(outdated, sentinel);
    eventually("it is on the new primary", () -> replica.subscribers() == 1);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void hungSentinelAndHungPrimaryAreBothLeftBehind() throws IOException {
    RedisServer hung = fleet.keep(RedisServer.under(folder));
    hung.freeze();
    startOn(hung, sentinel);
    startOn(hung, sentinel);
    fleet.server.freeze();
    failOver();
    assertThat(fleet.timeUntil("both move", () -> replica.subscribers() == 2))
        .isLessThanOrEqualTo(BOUND);
    fleet.awaitExchange();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void outageOfTheSentinelsAloneClearsNothing() {
    Instance instance = startOn(sentinel);
    instance.cache().get("key", key -> "kept");
    sentinel.freeze();
    fleet.pass(BOUND.multipliedBy(3).dividedBy(2));
    assertThat(instance.cache().getIfPresent("key")).isEqualTo("kept");
  }
}
