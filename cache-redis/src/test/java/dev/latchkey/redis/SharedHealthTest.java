package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.Node;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.KillArgs;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.TimeoutOptions;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** The shared level is cleared when it may have missed a removal, and not otherwise. */
class SharedHealthTest extends OnSharedFleet {
  @Test
  void quietInstanceKeepsItsConnectionsInUse() throws Exception {
    fleet.start();
    fleet.commands.configResetstat();

    fleet.fleet.skip(Duration.ofSeconds(1));

    RedisServer server = fleet.fleet.server;
    eventually("the commands' one is used", () -> server.calls("del") > 0);
    eventually("the publisher is used", () -> fleet.commands.clientList().contains("cmd=ping"));
  }

  @Test
  void closedCommandConnectionClearsNothing() throws Exception {
    Node node = fleet.start(Latchkey.newBuilder().maximumSize(0).build());
    fleet.load(node, "k", "v");
    String closed = commandConnection();

    fleet.commands.clientKill(KillArgs.Builder.id(Long.parseLong(closed)));

    eventually("it has another", () -> !List.of("", closed).contains(commandConnection()));
    eventually("it shares again", node.redis()::isSharing);
    assertThat(node.cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void commandConnectionThatReturnsToAnotherServerClearsIt() throws Exception {
    RedisServer first = fleet.fleet.server;
    RedisServer second = fleet.fleet.keep(first.newReplica());
    var current = new AtomicReference<>(first);
    Proxy address = fleet.fleet.proxyTo(() -> current.get().port());
    Node node = fleet.startOn(RedisURI.create(RedisServer.HOST, address.port()), LONG);
    fleet.load(node, "k", "old");
    eventually("it is replicated", () -> second.ask("KEYS *}:v:*").contains("latchkey"));
    second.ask("REPLICAOF NO ONE");
    fleet.change(node, () -> node.cache().invalidate("k"));

    current.set(second);
    fleet.commands.clientKill(KillArgs.Builder.id(Long.parseLong(commandConnection())));

    eventually("it has moved", () -> second.ask("CLIENT LIST").matches("(?s).*cmd=(del|eval).*"));
    eventually("it shares again", node.redis()::isSharing);
    assertThat(node.cache().get("k", key -> "new")).isEqualTo("new");
  }

  private String commandConnection() {
    Matcher line =
        Pattern.compile("(?m)^id=(\\d+) .* cmd=(del|eval)").matcher(fleet.commands.clientList());
    return line.find() ? line.group(1) : "";
  }

  @Test
  void serverThatRefusedWritesIsNotTrustedUntilItIsCleared() throws Exception {
    Node writer = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(100)));
    Node loader = fleet.start();
    List.of("a", "b").forEach(key -> fleet.load(loader, key, "old"));
    loader.redis().close();
    fleet.commands.configSet("min-replicas-to-write", "1");
    writer.cache().invalidateAll(List.of("a", "b"));
    writer.redis().close();
    Node newcomer = fleet.start(tagged().build(), null, builder -> builder);
    newcomer.redis().unlink(SharedFleet.NAME);
    newcomer.redis().share(SharedFleet.NAME, newcomer.cache(), TEXT, LONG);

    assertThat(newcomer.cache().get("a", key -> "new")).isEqualTo("new");

    eventually("it knows why", () -> !newcomer.redis().isSharing());
    fleet.commands.configSet("min-replicas-to-write", "0");
    eventually("it shares again", newcomer.redis()::isSharing);
    fleet.load(newcomer, "b", "new");
  }

  @Test
  void newcomerRemovesWhatAWriterCannot() throws Exception {
    Node loader = fleet.start();
    fleet.load(loader, "k", "old");
    loader.redis().close();
    RedisServer server = fleet.fleet.server;
    server.ask("ACL SETUSER writer on >password ~* &* +@all -unlink");
    Node writer =
        fleet.startOn(
            RedisURI.builder(server.uri()).withAuthentication("writer", "password").build(),
            Duration.ofSeconds(2));
    writer.cache().invalidate("k");
    eventually("its message has gone", () -> writer.stats().sentCount() > 0);

    Node newcomer = fleet.startOn(server.uri(), Duration.ofSeconds(2));

    eventually("it loads anew", () -> newcomer.cache().get("k", key -> "new").equals("new"));
    server.ask("ACL SETUSER writer +unlink");
  }

  @Test
  void claimThatIsRepeatedAfterAClearBringsNoValueBack() throws Exception {
    byte[][] names = SharedFleet.namesOf("k");
    byte[] longTime = Script.argument(LONG.toMillis());
    byte[][] arguments = {new Token(1, 2, 3).bytes(), longTime, {'0'}, longTime, {}};
    Runnable claim =
        () -> {
          fleet.commands.eval(Script.CLAIM.source, ScriptOutputType.MULTI, names, arguments);
          fleet.commands.del(names[2]);
        };
    Node node = fleet.start();
    claim.run();
    fleet.load(node, "k", "old");
    fleet.change(node, node.cache()::invalidateAll);

    claim.run();

    fleet.load(node, "k", "new");
  }

  @Test
  void interruptedThreadClosesInGoodOrder() throws Exception {
    Node peer = fleet.start();
    Node node = fleet.start();
    fleet.load(peer, "k", "old");
    long clears = peer.stats().clearCount();

    Thread.currentThread().interrupt();
    try {
      node.cache().invalidate("k");
      node.redis().close();
    } finally {
      assertThat(Thread.interrupted()).isTrue();
    }
    node.link().close();

    eventually("it has said goodbye", () -> peer.stats().peerCount() == 0);
    assertThat(peer.cache().get("k", key -> "new")).isEqualTo("new");
    assertThat(peer.stats().clearCount()).isEqualTo(clears);
  }

  @Test
  void closingEndsAWaitForConfirmation() throws Exception {
    Node node = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(10)));
    fleet.commands.configSet("min-replicas-to-write", "1");
    node.cache().invalidate("k");
    var thread = new CompletableFuture<Thread>();
    Future<Boolean> confirmed =
        fleet.run(
            () -> {
              thread.complete(Thread.currentThread());
              return node.redis().awaitConfirmed(LONG);
            });
    eventually("it waits", () -> resultOf(thread).getState() == Thread.State.TIMED_WAITING);

    node.redis().close();

    assertThat(resultOf(confirmed)).isFalse();
  }

  @Test
  void clientsOwnTimeoutDoesNotCapTheSharedTimeout() throws Exception {
    fleet.load(fleet.start(), "k", "v");
    RedisClient client = fleet.fleet.client(fleet.fleet.server.uri());
    client.setOptions(
        ClientOptions.builder()
            .timeoutOptions(TimeoutOptions.enabled(Duration.ofMillis(100)))
            .build());
    Node node = fleet.startOn(client, LONG);
    fleet.fleet.server.freeze();

    Future<String> call = fleet.run(() -> node.cache().get("k", NO_LOAD));
    fleet.fleet.pass(Duration.ofMillis(400));
    fleet.fleet.server.thaw();

    assertThat(resultOf(call)).isEqualTo("v");
  }
}
