package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.protocol.ProtocolVersion;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** One address, as a managed Redis has, comes to stand for another server. Old connections stay. */
@Tag("slow")
class MovedPrimaryTest {
  private static final Duration BOUND = Duration.ofSeconds(4);

  @AutoClose private final Warnings warnings = new Warnings();
  @TempDir private Path folder;
  @AutoClose private Fleet fleet;
  private volatile RedisServer primary;
  private Proxy address;

  @BeforeEach
  void startServer() throws IOException {
    fleet = new Fleet(folder, "--repl-diskless-sync-delay", "0");
    primary = fleet.server;
    address = fleet.proxyTo(() -> primary.port());
  }

  private RedisURI uri() {
    return RedisURI.create(RedisServer.HOST, address.port());
  }

  private RedisClient restrictedClient(ProtocolVersion protocol, RedisServer... servers) {
    for (RedisServer server : servers) {
      server.ask("ACL SETUSER app on >sesame resetchannels &latchkey:default +publish +subscribe");
    }
    RedisClient client =
        fleet.client(RedisURI.builder(uri()).withAuthentication("app", "sesame").build());
    client.setOptions(
        ClientOptions.builder()
            .protocolVersion(protocol)
            .pingBeforeActivateConnection(false)
            .build());
    return client;
  }

  private void switchOverTo(RedisServer replica) {
    assertThat(fleet.server.ask("FAILOVER")).startsWith("+OK");
    eventually("it is promoted", () -> replica.ask("ROLE").contains("master"));
    eventually("it is demoted", () -> fleet.server.ask("ROLE").contains("\nconnected"));
  }

  private void assertNewcomerIsReached(Instance earlier, RedisClient client) {
    Instance later = fleet.startOn(() -> client, BOUND);
    assertThat(fleet.timeToReach(earlier, later)).isLessThanOrEqualTo(BOUND);
    fleet.awaitExchange();
  }

  @ParameterizedTest
  @EnumSource
  void oldServerThatStaysAPrimaryIsLeftEvenByAUserWhoMayOnlyPublishAndSubscribe(
      ProtocolVersion protocol) throws IOException {
    RedisServer next = fleet.keep(RedisServer.under(folder));
    RedisClient client = restrictedClient(protocol, primary, next);
    Instance earlier = fleet.startOn(() -> client, BOUND);
    primary = next;
    assertNewcomerIsReached(earlier, client);
    eventually("the old server is left", () -> fleet.server.subscribers() == 0);
  }

  @ParameterizedTest
  @EnumSource
  void demotedPrimaryIsLeftEvenByAUserWhoMayOnlyPublishAndSubscribe(ProtocolVersion protocol)
      throws IOException {
    RedisServer replica = fleet.keep(primary.newReplica());
    RedisClient client = restrictedClient(protocol, primary, replica);
    Instance earlier = fleet.startOn(() -> client, BOUND);
    switchOverTo(replica);
    primary = replica;
    assertNewcomerIsReached(earlier, client);
  }

  @Test
  void addressThatStaysWithTheDemotedServerLeadsOnToItsPrimary() throws IOException {
    RedisServer replica = fleet.keep(primary.newReplica());
    RedisClient client = fleet.client(uri());
    Instance earlier = fleet.startOn(() -> client, BOUND);
    switchOverTo(replica);
    assertNewcomerIsReached(earlier, fleet.client(replica.uri()));
  }

  @Test
  void replicaWhosePrimaryCannotBeLearntIsRefusedByName() throws IOException {
    primary = fleet.keep(primary.newReplica());
    RedisClient client = restrictedClient(ProtocolVersion.RESP3, primary);
    try (var redis = RedisInvalidation.newBuilder(client).start()) {
      eventually(
          "the reason is logged",
          () -> warnings.messages.stream().anyMatch(text -> text.contains("is a replica")));
      assertThat(redis.state()).isNotEqualTo(State.CONNECTED);
    }
  }

  @Test
  void clientThatConnectsInItsOwnWayMovesToo() throws IOException {
    try (var client = new RedisClient(fleet.resources, uri()) {}) {
      Instance earlier = fleet.startOn(() -> client, BOUND);
      primary = fleet.keep(RedisServer.under(folder));
      assertNewcomerIsReached(earlier, client);
      fleet.instances.forEach(instance -> instance.redis().close());
    }
  }

  @Test
  void instanceThatClosesBeforeItsNextCheckStillTellsTheNewPrimary() throws IOException {
    RedisClient client = fleet.client(uri());
    Instance leaving = fleet.startOn(() -> client, Duration.ofSeconds(20));
    primary = fleet.keep(RedisServer.under(folder));
    Instance later = fleet.startOn(() -> client, Duration.ofHours(1));
    later.cache().get("key", key -> "old");
    leaving.cache().invalidate("key");
    leaving.redis().close();
    eventually("the old value is gone", () -> later.cache().getIfPresent("key") == null);
  }
}
