package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NAME;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.SharedFleet.valueKey;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import io.lettuce.core.AclSetuserArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** No old value comes back from Redis, however its invalidation fares. */
class SharedInvalidationTest extends OnSharedFleet {
  private static final Duration SHORT = Duration.ofMillis(200);

  /** Each outdates the key "k" with the tag "t", and leaves it absent. */
  private static final List<Consumer<Cache<String, String>>> CHANGES =
      List.of(
          cache -> cache.invalidate("k"),
          cache -> cache.invalidateTag("t"),
          Cache::invalidateAll,
          cache -> cache.replaceAll(Map.of("other", "x")),
          cache -> cache.asMap().remove("k"));

  @Test
  void changeRemovesTheStoredValueWithoutScanning() throws Exception {
    Node writer = fleet.start();
    Node reader = fleet.start();
    for (Consumer<Cache<String, String>> change : CHANGES) {
      fleet.load(reader, "k", "t:old");
      fleet.commands.configResetstat();

      fleet.change(writer, () -> change.accept(writer.cache()));

      assertThat(fleet.commands.info("commandstats")).doesNotContain("_keys", "_scan", "_flush");
      assertThat(reader.cache().get("k", key -> "t:new")).isEqualTo("t:new");
      assertThat(writer.cache().get("k", NO_LOAD)).isEqualTo("t:new");
      fleet.change(writer, () -> writer.cache().invalidate("k"));
    }
  }

  @Test
  void changeBeatsAnOlderLoadOnAnotherInstance() throws Exception {
    Node writer = fleet.start();
    Node loader = fleet.start();
    for (Consumer<Cache<String, String>> change : CHANGES) {
      HeldLoad old = fleet.hold(loader, "k");
      fleet.change(writer, () -> change.accept(writer.cache()));

      assertThat(old.finish("t:old")).isEqualTo("t:old");

      assertThat(loader.cache().get("k", key -> "t:new")).isEqualTo("t:new");
      assertThat(writer.cache().get("k", NO_LOAD)).isEqualTo("t:new");
      fleet.change(writer, () -> writer.cache().invalidate("k"));
    }
  }

  @Test
  void writerNeverReadsItsOwnOldValueBack() throws Exception {
    Cache<String, String> cache = fleet.start().cache();
    for (int i = 0; i < 200; i++) {
      String value = "t:" + i;
      CHANGES.get(i % CHANGES.size()).accept(cache);
      assertThat(cache.get("k", key -> value)).isEqualTo(value);
    }
    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("t:199");
  }

  @Test
  void writeAndExplicitRefreshRemoveTheStoredValue() throws Exception {
    Node writer = fleet.start();
    Node reader = fleet.start();
    fleet.load(reader, "k", "old");

    fleet.change(writer, () -> writer.cache().put("k", "put"));
    assertThat(writer.cache().getIfPresent("k")).isEqualTo("put");
    fleet.load(reader, "k", "after put");

    fleet.change(
        writer,
        () -> assertThat(writer.cache().refresh("k", key -> "own").join()).isEqualTo("own"));
    fleet.load(reader, "k", "after refresh");
  }

  @Test
  void tagSparesOtherValuesAndOtherLoads() throws Exception {
    Node writer = fleet.start();
    fleet.load(writer, "plain", "v");
    fleet.load(writer, "tagged", "u:v");
    HeldLoad load = fleet.hold(writer, "loading");

    fleet.change(writer, () -> writer.cache().invalidateTag("t"));
    load.finish("u:late");

    Cache<String, String> reader = fleet.start().cache();
    assertThat(List.of("plain", "tagged", "loading"))
        .map(key -> reader.get(key, NO_LOAD))
        .containsExactly("v", "u:v", "u:late");
  }

  @Test
  void forgottenTagStillOutdatesItsValues() throws Exception {
    Node writer = fleet.start(builder -> builder.queueCapacity(100_000));
    fleet.load(writer, "k", "t:old");
    fleet.load(writer, "plain", "v");
    fleet.change(writer, () -> writer.cache().invalidateTag("t"));

    fleet.change(
        writer,
        () -> IntStream.range(0, 16_500).forEach(i -> writer.cache().invalidateTag("u" + i)));

    for (byte[] head : fleet.keys("*}")) {
      assertThat(fleet.commands.zcard(head)).isBetween(16_000L, 16_384L + 2);
    }
    Node reader = fleet.start();
    fleet.load(reader, "k", "t:new");
    assertThat(reader.cache().get("plain", NO_LOAD)).isEqualTo("v");
    assertThat(writer.cache().get("k", NO_LOAD)).isEqualTo("t:new");
  }

  @Test
  void evictedRecordOfATagDoesNotReviveItsValues() throws Exception {
    Node node = fleet.start();
    fleet.load(node, "k", "t:old");
    fleet.change(node, () -> node.cache().invalidateTag("t"));

    fleet.keys("*}").forEach(fleet.commands::del);
    node.cache().getAll(IntStream.range(0, 100).mapToObj(i -> "n" + i).toList(), keys -> Map.of());

    assertThat(fleet.commands.exists(valueKey("k"))).isEqualTo(1);
    fleet.load(node, "k", "t:new");
  }

  @Test
  void fullServerStillCarriesInvalidationsOut() throws Exception {
    Node node = fleet.start();
    fleet.load(node, "k", "t:old");
    fleet.load(node, "plain", "old");
    fleet.commands.configSet("maxmemory", "1");

    fleet.change(node, () -> node.cache().invalidate("plain"));
    fleet.change(node, () -> node.cache().invalidateTag("t"));
    assertThat(node.cache().get("other", key -> "local")).isEqualTo("local");
    fleet.commands.configSet("maxmemory", "0");

    Node reader = fleet.start();
    fleet.load(reader, "k", "t:new");
    fleet.load(reader, "plain", "new");
  }

  @Test
  void invalidationByAnInstanceThatOnlyLinksIsCarriedOutByItsPeers() throws Exception {
    Node linked = fleet.start(tagged().build(), null, builder -> builder);
    Node sharing = fleet.start();
    for (Consumer<Cache<String, String>> change : CHANGES) {
      fleet.load(sharing, "k", "t:old");

      fleet.change(linked, () -> change.accept(linked.cache()));

      fleet.load(sharing, "k", "t:new");
      fleet.change(sharing, () -> sharing.cache().invalidate("k"));
    }
    linked.cache().get("kept", key -> "v");
    fleet.change(sharing, () -> sharing.cache().invalidate("k"));
    assertThat(linked.cache().getIfPresent("kept")).isEqualTo("v");
  }

  @Test
  void peersLeaveAConfirmedRemovalAlone() throws Exception {
    Node writer = fleet.start();
    Node peer = fleet.start();
    fleet.commands.configResetstat();

    fleet.change(writer, () -> writer.cache().invalidate("k"));
    assertThat(peer.redis().awaitConfirmed(LONG)).isTrue();

    assertThat(fleet.commands.info("commandstats")).contains("cmdstat_unlink:calls=1,");
    assertThat(writer.stats().sentCount()).isEqualTo(1);
    assertThat(peer.stats().receivedCount()).isEqualTo(1);
  }

  @Test
  void refusedRemovalKeepsEverybodyFromTheOldValue() throws Exception {
    Node writer = fleet.start(builder -> builder.sharedTimeout(SHORT));
    Node peer = fleet.start(builder -> builder.sharedTimeout(SHORT));
    fleet.load(fleet.start(), "k", "old");
    peer.cache().get("k", key -> "old");
    fleet.commands.aclSetuser("default", new AclSetuserArgs().removeCommand(CommandType.UNLINK));

    writer.cache().invalidate("k");

    assertThat(writer.cache().get("k", key -> "new")).isEqualTo("new");
    eventually("the peer has heard", () -> peer.stats().receivedCount() > 0);
    assertThat(peer.cache().get("k", key -> "new")).isEqualTo("new");
    assertThat(writer.redis().awaitConfirmed(Duration.ofMillis(20))).isFalse();
    Node newcomer = fleet.start();
    assertThat(newcomer.cache().get("k", NO_LOAD)).isEqualTo("old");

    fleet.commands.aclSetuser("default", new AclSetuserArgs().allCommands());

    assertThat(writer.redis().awaitConfirmed(LONG)).isTrue();
    eventually("the newcomer is told", () -> newcomer.cache().get("k", key -> "new").equals("new"));
  }

  @Test
  void overflowingRemovalsClearTheSharedLevel() throws Exception {
    Node writer = fleet.start(builder -> builder.queueCapacity(4));
    fleet.load(writer, "k", "old");
    fleet.commands.aclSetuser("default", new AclSetuserArgs().removeCommand(CommandType.UNLINK));

    IntStream.range(0, 100).forEach(i -> writer.cache().invalidate(i == 50 ? "k" : "other" + i));
    fleet.commands.aclSetuser("default", new AclSetuserArgs().allCommands());

    assertThat(writer.redis().awaitConfirmed(LONG)).isTrue();
    fleet.load(fleet.start(), "k", "new");
  }

  @Test
  void invalidationThatNeverLeftACutOffInstanceIsMadeUpFor() throws Exception {
    Duration bound = Duration.ofMillis(500);
    Node peer = fleet.start(builder -> builder.maxStaleness(bound));
    Node writer = fleet.start(builder -> builder.maxStaleness(bound).sharedTimeout(SHORT));
    eventually(
        "Redis has the old value",
        () ->
            peer.cache().get("k", key -> "old") != null
                && fleet.commands.exists(valueKey("k")) > 0);

    writer.link().stall();
    writer.cache().invalidate("k");
    long invalidatedAt = fleet.fleet.now();
    Future<String> own = fleet.run(() -> writer.cache().get("k", key -> "new"));
    fleet.fleet.assertWithin(
        bound, "the peer loads anew", () -> peer.cache().get("k", key -> "new").equals("new"));
    assertThat(resultOf(own)).isEqualTo("new");
    eventually("the bound has passed", () -> fleet.fleet.now() - invalidatedAt > bound.toNanos());
    assertThat(peer.cache().get("k", key -> "new")).isEqualTo("new");
  }

  @Test
  void valueThatAServerRestoresIsNotServed() throws Exception {
    Node node = fleet.start();
    fleet.load(node, "k", "old");
    fleet.commands.save();
    fleet.change(node, () -> node.cache().invalidate("k"));
    long clears = node.stats().clearCount();

    fleet.fleet.server.kill();
    fleet.fleet.server.start();

    eventually("it is back", () -> node.stats().clearCount() > clears && node.redis().isSharing());
    assertThat(fleet.fleet.commands().exists(valueKey("k"))).isEqualTo(1);
    assertThat(node.cache().get("k", key -> "new")).isEqualTo("new");
  }

  @Test
  void sharingANameAgainKeepsItsUnconfirmedRemovals() throws Exception {
    Node node = fleet.start(builder -> builder.sharedTimeout(SHORT));
    fleet.load(fleet.start(), "k", "old");
    fleet.commands.aclSetuser("default", new AclSetuserArgs().removeCommand(CommandType.UNLINK));
    node.cache().invalidate("k");

    node.redis().unlink(NAME);
    node.redis().share(NAME, node.cache(), TEXT, LONG);

    assertThat(node.cache().get("k", key -> "new")).isEqualTo("new");
    fleet.commands.aclSetuser("default", new AclSetuserArgs().allCommands());
  }
}
