package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.RedisClusterClient;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The public API on a real server. */
class RedisInvalidationTest {
  /** So long that no timer fires in a test: whatever happens, a message caused it. */
  private static final Duration LONG = Duration.ofHours(1);

  @AutoClose private final Warnings warnings = new Warnings();
  @AutoClose private Fleet fleet;
  @TempDir private Path folder;
  private Instance a;
  private Instance b;
  private Instance c;

  private void startThree() throws IOException {
    fleet = new Fleet(folder);
    fleet.startThree(LONG);
    a = fleet.instances.get(0);
    b = fleet.instances.get(1);
    c = fleet.instances.get(2);
  }

  private static void awaitGone(Cache<Object, Object> cache, Object key) {
    eventually("the invalidation arrives", () -> cache.getIfPresent(key) == null);
  }

  @Test
  void writeReachesItsNamespaceAndNothingElse() throws IOException {
    startThree();
    Instance stranger = fleet.start(builder -> builder.namespace("other").maxStaleness(LONG));
    eventually("it connects", () -> stranger.redis().state() == State.CONNECTED);
    for (Instance instance : fleet.instances) {
      instance.cache().get("key", key -> "old");
      instance.cache().get("other", key -> "kept");
    }
    a.cache().put("key", "new");
    awaitGone(b.cache(), "key");
    awaitGone(c.cache(), "key");
    assertThat(a.cache().getIfPresent("key")).isEqualTo("new");
    assertThat(stranger.cache().getIfPresent("key")).isEqualTo("old");
    assertThat(stranger.redis().stats().peerCount()).isZero();
    assertThat(fleet.instances).allMatch(one -> one.cache().getIfPresent("other") != null);
  }

  @Test
  void hitsAndWritesGoOnWhileRedisDoesNotAnswer() throws IOException {
    startThree();
    a.link().stall();
    for (int key = 0; key < 30_000; key++) {
      a.cache().put(key, "value");
      assertThat(a.cache().getIfPresent(key)).isNotNull();
    }
    assertThat(a.redis().stats().sentCount()).isZero();
    assertThat(a.redis().stats().overflowCount()).isPositive();
  }

  @Test
  void malformedMessagesAreCountedAndTheChannelGoesOn() throws IOException {
    startThree();
    b.cache().get("key", key -> "old");
    b.cache().get("other", key -> "kept");
    var commands = fleet.commands();
    byte[] channel = "latchkey:default".getBytes(UTF_8);
    commands.publish(channel, "LK, but no more".getBytes(UTF_8));
    commands.publish(channel, new byte[200_000]);
    a.cache().invalidate("key");
    awaitGone(b.cache(), "key");
    assertThat(b.redis().stats().malformedCount()).isEqualTo(2);
    assertThat(b.cache().getIfPresent("other")).isEqualTo("kept");
  }

  @Test
  void blockedRemovalListenerHoldsUpNeitherLettuceNorTheBound() throws IOException {
    fleet = new Fleet(folder);
    a = fleet.start(builder -> builder.maxStaleness(Duration.ofSeconds(1)));
    b = fleet.start(builder -> builder.maxStaleness(Duration.ofSeconds(1)));
    Thread tester = Thread.currentThread();
    var blocked = new CompletableFuture<Void>();
    var release = new CompletableFuture<Void>();
    Cache<Object, Object> listening =
        Latchkey.newBuilder()
            .executor(Runnable::run)
            .removalListener(
                (key, value, cause) -> {
                  // A load that is beaten or not kept is reported on the test's own thread.
                  Thread thread = Thread.currentThread();
                  if (thread.getName().equals("latchkey-redis-receiver")) {
                    blocked.complete(null);
                  }
                  if (blocked.isDone() && !thread.equals(tester)) {
                    release.join();
                  }
                })
            .build();
    Cache<Object, Object> writing = Latchkey.newBuilder().build();
    a.redis().link("listening", writing);
    b.redis().link("listening", listening);
    try {
      eventually("they have met", fleet::isWhole);
      eventually(
          "the listener blocks the receiving thread",
          () -> {
            listening.get("key", key -> "old");
            listening.get("other", key -> "old");
            writing.invalidate("key");
            return blocked.isDone();
          });

      b.cache().get("key", key -> "old");
      awaitGone(b.cache(), "key");
      awaitGone(listening, "other");
    } finally {
      release.complete(null);
    }
    eventually("recovery", fleet::isWhole);
  }

  @Test
  void closingSendsTheRestSaysGoodbyeAndEndsItsThreads() throws IOException {
    startThree();
    b.cache().get("key", key -> "old");
    a.cache().invalidate("key");
    a.redis().close();
    eventually("the goodbye arrives", () -> b.redis().stats().peerCount() == 1);
    assertThat(b.cache().getIfPresent("key")).isNull();
    assertThat(b.redis().stats().clearCount()).isLessThanOrEqualTo(1);
    assertThat(a.redis().state()).isEqualTo(State.CLOSED);
    assertThatIllegalStateException()
        .isThrownBy(() -> a.redis().link("cache", a.cache()))
        .withMessageContaining("closed");

    fleet.instances.forEach(instance -> instance.redis().close());
    eventually(
        "the threads end",
        () ->
            Thread.getAllStackTraces().keySet().stream()
                .noneMatch(one -> one.getName().matches("latchkey-redis-(?!helper).*")));
  }

  @Test
  void missingPasswordIsNamedInTheLog() throws IOException {
    fleet = new Fleet(folder, "--requirepass", "sesame");
    a = fleet.start(builder -> builder.maxStaleness(LONG));
    eventually("a warning", () -> !warnings.messages.isEmpty());
    assertThat(warnings.messages.get(0)).contains("NOAUTH");
    assertThat(a.redis().state()).isNotEqualTo(State.CONNECTED);
  }

  @Test
  void clusterClientWorks() throws IOException {
    fleet =
        new Fleet(folder, "--cluster-enabled", "yes", "--cluster-announce-ip", RedisServer.HOST);
    var commands = fleet.commands();
    commands.clusterAddSlots(IntStream.range(0, 16_384).toArray());

    RedisURI address = RedisURI.create(RedisServer.HOST, fleet.server.port());
    try (var client = RedisClusterClient.create(fleet.resources, address);
        var first = RedisInvalidation.newBuilder(client).maxStaleness(LONG).start();
        var second = RedisInvalidation.newBuilder(client).maxStaleness(LONG).start()) {
      eventually(
          "they have met", () -> first.stats().peerCount() + second.stats().peerCount() == 2);
      Cache<Object, Object> here = Latchkey.newBuilder().build();
      Cache<Object, Object> there = Latchkey.newBuilder().build();
      first.link("cache", here);
      second.link("cache", there);
      there.get("key", key -> "old");
      here.invalidate("key");
      awaitGone(there, "key");
      eventually("it is counted", () -> second.stats().receivedCount() == 1);
    }
  }
}
