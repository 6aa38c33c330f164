package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.Node;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.springframework.test.util.ReflectionTestUtils;

/** Much work for Redis goes in bounded pieces, each of which is sent once. */
class SharedBurstTest extends OnSharedFleet {
  private static List<String> keys(int count) {
    return IntStream.range(0, count).mapToObj(i -> "k" + i).toList();
  }

  private static Map<String, String> loadAll(Node node, List<String> keys, String value) {
    return node.cache()
        .getAll(keys, missing -> missing.stream().collect(toMap(key -> key, key -> value)));
  }

  @Test
  void removalsThatAreOverdueAreNotSentAgain() throws Exception {
    loadAll(fleet.start(), keys(200), "t:v");
    fleet.awaitNoTurns();
    fleet.fleet.instances.get(0).redis().close();
    Node node = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(10)));
    fleet.commands.configResetstat();
    fleet.fleet.server.freeze();

    keys(2_560).forEach(node.cache()::invalidateTag);
    fleet.fleet.pass(Duration.ofMillis(200));
    fleet.fleet.server.thaw();

    assertThat(node.redis().awaitConfirmed(LONG)).isTrue();
    // The first batch leaves before the last tags have come, which can take one more script.
    assertThat(fleet.fleet.server.calls("evalsha"))
        .isBetween(10L * Keyspace.PARTITIONS, 12L * Keyspace.PARTITIONS);
  }

  @Test
  void refusedRemovalIsRepeatedEverMoreSlowly() throws Exception {
    Node node = fleet.start();
    fleet.commands.configSet("min-replicas-to-write", "1");
    long start = System.nanoTime();

    node.cache().invalidate("k");

    eventually("it has tried five times", () -> fleet.fleet.server.calls("evalsha") >= 5);
    assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThan(Duration.ofMillis(300));
    fleet.commands.configSet("min-replicas-to-write", "0");
    assertThat(node.redis().awaitConfirmed(LONG)).isTrue();
  }

  @Test
  void askingAfterRefusedRemovalsLeavesNothingBehind() throws Exception {
    Node node = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(10)));
    var sharing = (Sharing) ReflectionTestUtils.getField(node.redis(), "sharing");
    eventually("it can send removals", () -> sharing.openConnection() != null);
    fleet.commands.configSet("min-replicas-to-write", "1");

    for (String key : keys(50)) {
      long sent = node.stats().sentCount();
      node.cache().invalidate(key);
      assertThat(node.redis().awaitConfirmed(Duration.ZERO)).isFalse();
      eventually("its message is sent", () -> node.stats().sentCount() > sent);
    }

    assertThat(sharing.unconfirmed())
        .hasSizeGreaterThan(1)
        .allMatch(removal -> removal.getNumberOfDependents() == 0);
  }

  @Test
  void noTurnIsTakenWhileValuesPileUpUnsent() throws Exception {
    Node node = fleet.start(Latchkey.newBuilder().maximumSize(0).build());
    String large = "x".repeat(1_000_000);
    node.cache()
        .getAll(
            keys(70),
            missing -> {
              fleet.fleet.server.freeze();
              return missing.stream().collect(toMap(key -> key, key -> large));
            });

    assertThat(node.cache().getAsync("next", CompletableFuture::completedFuture)).isCompleted();

    fleet.fleet.server.thaw();
    fleet.awaitNoTurns();
    eventually("all are stored", node.redis()::isIdle);
    assertThat(node.cache().get("k0", NO_LOAD)).hasSameSizeAs(large);
  }

  @Test
  void waitForRedisEndsWellWithinTheLoadTimeoutWhetherOrNotTheQuestionWasSent() throws Exception {
    RedisClient client = fleet.fleet.client(fleet.fleet.server.uri());
    client.setOptions(ClientOptions.builder().requestQueueSize(7).build()); // One at a time.
    Node node = fleet.startOn(client, LONG);
    Cache<String, String> hurried =
        Latchkey.newBuilder().loadTimeout(Duration.ofMinutes(2)).build();
    node.redis().share("hurried", hurried, SharedFleet.TEXT, LONG);
    fleet.fleet.server.freeze();
    fleet.fleet.stopClock();
    var sent = hurried.getAsync("sent", CompletableFuture::completedFuture);
    var queued = hurried.getAsync("queued", CompletableFuture::completedFuture);
    var patient = node.cache().getAsync("patient", CompletableFuture::completedFuture);

    fleet.fleet.skip(Duration.ofSeconds(31));

    assertThat(List.of(sent, queued)).map(SharedFleet::resultOf).containsExactly("sent", "queued");
    assertThat(patient).isNotDone();
    fleet.fleet.runClock();
  }

  @Test
  void bulkLoadStaysWithinTheClientsQueue() throws Exception {
    Node other = fleet.start();
    fleet.load(other, "kept", "v");
    RedisClient client = fleet.fleet.client(fleet.fleet.server.uri());
    client.setOptions(ClientOptions.builder().requestQueueSize(16).build());
    Node node = fleet.startOn(client, LONG);

    loadAll(node, keys(3_000), "v");

    fleet.awaitNoTurns();
    assertThat(other.cache().getAll(keys(3_000), keys -> Map.of())).hasSize(3_000);
    assertThat(node.cache().get("kept", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void largeValuesAreFetchedAFewAtATime() throws Exception {
    List<String> keys = keys(96);
    String value = "x".repeat(500_000);
    loadAll(fleet.start(), keys, value);
    fleet.awaitNoTurns();
    Node reader = fleet.start(Latchkey.newBuilder().maximumSize(0).build());
    // Redis disconnects a client for which it has to hold more.
    fleet.commands.configSet("client-output-buffer-limit", "normal 12mb 0 0");

    assertThat(loadAll(reader, keys, "own").values()).allMatch(value::equals);
  }

  @Test
  void bulkLoadIsRenewedInGroupsAndPolledByOneKey() throws Exception {
    List<String> keys = keys(2_000);
    Node holder = fleet.start(builder -> builder.turnTerm(Duration.ofSeconds(30)));
    Node waiter = fleet.start();
    var goOn = new CompletableFuture<Map<String, String>>();
    var unused = fleet.run(() -> holder.cache().getAll(keys, missing -> goOn.join()));
    eventually("it has the turns", () -> holder.stats().turnCount() == keys.size());
    Future<Map<String, String>> call = fleet.run(() -> loadAll(waiter, keys, "own"));
    eventually("the other waits", () -> waiter.stats().turnWaitCount() == keys.size());
    RedisServer server = fleet.fleet.server;

    fleet.commands.configResetstat();
    eventually("it has polled", () -> server.calls("evalsha") >= 3);
    assertThat(server.calls("get")).isLessThanOrEqualTo(2 * server.calls("evalsha"));
    fleet.fleet.skip(Duration.ofSeconds(10));
    eventually("all are renewed", () -> server.calls("pexpire") >= keys.size());
    assertThat(server.calls("evalsha")).isLessThan(keys.size() / 2);

    goOn.complete(keys.stream().collect(toMap(key -> key, key -> "v")));
    assertThat(resultOf(call).values()).containsOnly("v");
  }

  @Test
  void manySingleLoadsAreRenewedInGroupsAndPolledSlowly() throws Exception {
    List<String> keys = keys(1_000);
    Node holder = fleet.start(builder -> builder.turnTerm(Duration.ofSeconds(90)));
    Node waiter = fleet.start();
    RedisServer server = fleet.fleet.server;
    var value = new CompletableFuture<String>();
    var loads = keys.stream().map(key -> holder.cache().getAsync(key, k -> value)).toList();
    eventually("it has the turns", () -> holder.stats().turnCount() == keys.size());

    fleet.commands.configResetstat();
    fleet.fleet.skip(Duration.ofSeconds(30));
    eventually("all are renewed", () -> server.calls("pexpire") >= keys.size());
    assertThat(server.calls("evalsha")).isLessThan(keys.size() / 4);

    long start = System.nanoTime();
    fleet.commands.configResetstat();
    var waits = keys.stream().map(key -> waiter.cache().getAsync(key, k -> value)).toList();
    eventually("they have polled", () -> server.calls("evalsha") > 3L * keys.size());
    long polls = server.calls("evalsha") - keys.size();
    long millis = Duration.ofNanos(System.nanoTime() - start).toMillis();
    assertThat(polls).isLessThan(keys.size() + 4 * millis);

    value.complete("v");
    assertThat(loads).map(SharedFleet::resultOf).containsOnly("v");
    assertThat(waits).map(SharedFleet::resultOf).containsOnly("v");
  }

  @Test
  void scriptsNameTheirKeysByLiteralIndex() {
    for (Script script : Script.values()) {
      Matcher call =
          Pattern.compile("redis\\.p?call\\('([A-Z]+)'(, [^,)]*)?").matcher(script.source);
      assertThat(call.results().filter(found -> !found.group(1).equals("TIME")))
          .isNotEmpty()
          .allMatch(found -> found.group(2).matches(", KEYS\\[\\d+]"));
      assertThat(script.source).doesNotContainPattern("(?<!#)KEYS(?!\\[\\d+])");
    }
  }

  @Test
  void piecesKeepEveryItemAndBothBounds() {
    var random = new Random(25);
    for (int round = 0; round < 200; round++) {
      int longest = 1 << random.nextInt(14);
      List<byte[]> items =
          random.ints(random.nextInt(300), 0, longest).mapToObj(byte[]::new).toList();

      List<List<byte[]>> pieces = Keyspace.split(items, item -> item, 64);

      assertThat(pieces.stream().flatMap(List::stream).toList()).isEqualTo(items);
      for (List<byte[]> piece : pieces) {
        assertThat(piece.size()).isBetween(1, 64);
        assertThat(piece.stream().mapToInt(item -> item.length).sum())
            .isLessThan(Keyspace.BYTES_PER_SCRIPT + longest);
      }
    }
  }
}
