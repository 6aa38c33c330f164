package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisBusyException;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.TimeoutOptions;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;

/** What a real server's stall, and the end of a peer's connections, cost the caches. */
@Tag("slow")
class StallAndCrashTest {
  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private static final Warnings QUIET = new Warnings();

  @AutoClose private Fleet fleet;

  @BeforeEach
  void startServer(@TempDir Path folder) throws IOException {
    fleet = new Fleet(folder);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void stallLongerThanTheCommandTimeoutLosesNothing() throws IOException {
    Duration timeout = Duration.ofMillis(500);
    for (var options :
        new TimeoutOptions[] {TimeoutOptions.enabled(), TimeoutOptions.enabled(timeout)}) {
      RedisClient client =
          fleet.client(RedisURI.builder(fleet.server.uri()).withTimeout(timeout).build());
      client.setOptions(ClientOptions.builder().timeoutOptions(options).build());
      fleet.startOn(() -> client, Duration.ofMinutes(1)).cache().get("key", key -> "kept");
    }
    fleet.server.freeze();
    fleet.instances.forEach(instance -> instance.cache().invalidate("other"));
    fleet.pass(timeout.multipliedBy(4));
    fleet.server.thaw();
    fleet.awaitExchange();
    assertThat(fleet.instances).allMatch(one -> one.cache().getIfPresent("key") != null);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void longScriptLosesNothing() throws IOException {
    fleet.startThree(Duration.ofMinutes(1));
    fleet.instances.forEach(instance -> instance.cache().get("key", key -> "kept"));
    fleet.server.ask("CONFIG SET lua-time-limit 1");
    var commands = fleet.commands();
    var runner = fleet.client(fleet.server.uri()).connect().async();
    var script = runner.eval("while true do end", ScriptOutputType.STATUS);
    eventually("it is busy", () -> catchThrowable(commands::ping) instanceof RedisBusyException);
    fleet.instances.forEach(instance -> instance.cache().invalidate("other"));
    fleet.pass(Duration.ofMillis(300));
    commands.scriptKill();
    eventually("the script ends", script::isDone);
    fleet.awaitExchange();
    assertThat(fleet.instances).allMatch(one -> one.cache().getIfPresent("key") != null);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void peerWhoseConnectionsCloseIsForgottenAfterTwoClears() throws IOException {
    Duration bound = Duration.ofSeconds(3);
    var alive = new AtomicBoolean(true);
    Proxy link = fleet.proxyTo(() -> alive.get() ? fleet.server.port() : 0);
    RedisClient doomed = fleet.client(RedisURI.create(RedisServer.HOST, link.port()));
    fleet.startOn(() -> doomed, bound);
    Instance survivor = fleet.start(builder -> builder.maxStaleness(bound));
    fleet.awaitExchange();
    fleet.pass(bound.dividedBy(2));
    long before = survivor.redis().stats().clearCount();
    alive.set(false);
    link.hangUp();
    eventually("it is forgotten", () -> survivor.redis().stats().peerCount() == 0);
    assertThat(survivor.redis().stats().clearCount() - before).isBetween(1L, 2L);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void instanceThatCannotPublishKeepsShowingThatItLives() throws IOException {
    Duration bound = Duration.ofSeconds(1);
    fleet.server.ask("ACL SETUSER app on >sesame allchannels +@all");
    RedisClient client =
        fleet.client(
            RedisURI.builder(fleet.server.uri()).withAuthentication("app", "sesame").build());
    Instance mute = fleet.startOn(() -> client, bound);
    Instance reader = fleet.start(builder -> builder.maxStaleness(bound));
    fleet.awaitExchange();
    fleet.pass(bound.dividedBy(2));
    fleet.server.ask("ACL SETUSER app -publish");
    fleet.pass(bound.multipliedBy(3));
    reader.cache().get("key", key -> "old");
    mute.cache().invalidate("key");
    fleet.assertWithin(bound, "it is gone", () -> reader.cache().getIfPresent("key") == null);
  }
}
