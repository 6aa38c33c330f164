package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.SharedFleet.valueKey;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.Node;
import io.lettuce.core.AclSetuserArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Whatever is wrong with Redis or a value, the caller gets what its loader returns. */
class SharedFaultsTest extends OnSharedFleet {
  @Test
  void silentRedisIsWaitedForOnlyOnceAndUsedAgainWhenItAnswers() throws Exception {
    Node node = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(200)));
    fleet.start().cache().get("so that Redis has the scripts", key -> null);
    fleet.awaitNoTurns();
    fleet.fleet.server.freeze();
    try {
      assertThat(node.cache().get("first", key -> "v")).isEqualTo("v");

      assertThat(node.cache().getAsync("second", key -> completedFuture("v"))).isCompleted();
      assertThat(node.cache().getAll(List.of("third"), keys -> Map.of("third", "v"))).hasSize(1);
      assertThat(node.stats().bypassCount()).isEqualTo(3);
    } finally {
      fleet.fleet.server.thaw();
    }

    eventually("it shares again", node.redis()::isSharing);
    fleet.awaitNoTurns();
  }

  @Test
  void bulkLoadThatTimesOutDoesNotFloodTheSlowServer() throws Exception {
    Node node = fleet.start(builder -> builder.sharedTimeout(Duration.ofMillis(200)));
    fleet.start().cache().get("so that Redis has the scripts", key -> null);
    fleet.awaitNoTurns();
    fleet.commands.configResetstat();
    List<String> keys = IntStream.range(0, 1_000).mapToObj(i -> "k" + i).toList();

    fleet.fleet.server.freeze();

    assertThat(node.cache().getAll(keys, missing -> Map.of("k0", "v"))).hasSize(1);
    fleet.fleet.server.thaw();

    eventually("it shares again", node.redis()::isSharing);
    fleet.awaitNoTurns();
    assertThat(fleet.fleet.server.calls("evalsha")).isBetween(1L, 2L * Keyspace.PARTITIONS);
  }

  @Test
  void waiterGoesAheadWhenRedisDies() throws Exception {
    fleet.hold(fleet.start(), "k");
    Node node = fleet.start();
    var waiter = fleet.waiting(node, () -> node.cache().get("k", key -> "own"));

    fleet.fleet.server.kill();

    assertThat(resultOf(waiter)).isEqualTo("own");
  }

  @Test
  void forbiddenScriptsAreLoggedOnce() throws Exception {
    Node node = fleet.start();
    fleet.commands.aclSetuser("default", new AclSetuserArgs().removeCommand(CommandType.EVALSHA));

    List.of("a", "b", "c").forEach(key -> assertThat(node.cache().get(key, k -> k)).isEqualTo(key));

    assertThat(node.stats().bypassCount()).isEqualTo(3);
    assertThat(warnings.messages).singleElement().asString().contains("NOPERM");
  }

  @Test
  void flushedScriptsAndDataAreMadeAgain() throws Exception {
    Node node = fleet.start();
    fleet.load(node, "a", "v");

    fleet.commands.scriptFlush();
    fleet.commands.flushall();

    fleet.load(node, "b", "v");
    assertThat(fleet.start().cache().get("b", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void valueThatCannotBeStoredIsCountedAndLoggedOnce() throws Exception {
    ValueCodec<String> picky =
        ValueCodec.ofText(text -> text.equals("null") ? null : text.substring(1), text -> text);
    Node node = fleet.start(tagged().build(), picky, builder -> builder.maximumValueSize(8));

    for (String value : List.of("", "null", "a lone \uD800", "far too large")) {
      fleet.load(node, "secret" + value.length(), value);
      assertThat(node.cache().getIfPresent("secret" + value.length())).isEqualTo(value);
    }

    assertThat(fleet.keys("*}:v:*")).isEmpty();
    assertThat(node.stats().valueFailureCount()).isEqualTo(4);
    assertThat(warnings.messages).singleElement().asString().doesNotContain("secret");
  }

  @Test
  void unreadableValueIsReplaced() throws Exception {
    Node node = fleet.start(Latchkey.newBuilder().maximumSize(0).build());
    byte[] name = valueKey("k");
    List<Consumer<byte[]>> damages =
        List.of(
            good -> fleet.commands.set(name, "rubbish".getBytes(UTF_8)),
            good -> fleet.commands.setrange(name, 2, new byte[] {2}),
            good -> fleet.commands.setrange(name, good.length - 5, new byte[] {'?'}),
            good -> fleet.commands.psetex(name, LONG.toMillis(), Arrays.copyOf(good, 30)),
            good -> {
              fleet.commands.del(name);
              fleet.commands.lpush(name, good);
            });
    fleet.load(node, "k", "first");

    for (int i = 0; i < damages.size(); i++) {
      damages.get(i).accept(fleet.commands.get(name));
      fleet.load(node, "k", "v" + i);
      assertThat(node.cache().get("k", NO_LOAD)).isEqualTo("v" + i);
    }

    assertThat(node.stats().valueFailureCount()).isEqualTo(damages.size());
    assertThat(warnings.messages).hasSize(1);
  }

  @Test
  void overwrittenHeadAndTurnAreReplaced() throws Exception {
    Node node = fleet.start();
    fleet.hold(node, "k");
    fleet.keys("*").forEach(key -> fleet.commands.set(key, "rubbish".getBytes(UTF_8)));

    fleet.load(fleet.start(), "k", "v");

    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void decoderThatThrowsLeadsToALoad() throws Exception {
    fleet.load(fleet.start(), "k", "old shape");
    ValueCodec<String> newer = ValueCodec.ofText(text -> text, NO_LOAD::apply);
    Node node = fleet.start(tagged().build(), newer, builder -> builder);

    assertThat(resultOf(node.cache().getAsync("k", key -> completedFuture("v")))).isEqualTo("v");

    assertThat(node.stats().valueFailureCount()).isEqualTo(1);
  }

  @Test
  void keyWithoutACodecIsLoadedLocally() throws Exception {
    RedisInvalidation redis = fleet.start().redis();
    Cache<Object, String> cache = Latchkey.newBuilder().build();
    redis.share("objects", cache, TEXT, LONG);

    assertThat(cache.get(new Object(), key -> "v")).isEqualTo("v");

    assertThat(redis.stats().bypassCount()).isEqualTo(1);
    assertThat(warnings.messages).singleElement().asString().contains("KeyCodec");
  }

  @Test
  void codecAndLoaderNeverRunOnAThreadOfTheConnection() throws Exception {
    fleet.load(fleet.start(), "stored", "v");
    ValueCodec<String> spy = ValueCodec.ofText(text -> text, text -> threadName());
    List<Cache<String, String>> caches =
        List.of(
            Latchkey.newBuilder().executor(Runnable::run).build(),
            Latchkey.newBuilder()
                .executor(
                    task -> {
                      throw new RejectedExecutionException();
                    })
                .build());

    for (Cache<String, String> cache : caches) {
      fleet.start(cache, spy, builder -> builder);
      for (String key : List.of("stored", "new" + caches.indexOf(cache))) {
        assertThat(resultOf(cache.getAsync(key, unused -> completedFuture(threadName()))))
            .doesNotContain("lettuce", "latchkey-redis");
      }
    }
  }

  private static String threadName() {
    return Thread.currentThread().getName();
  }
}
