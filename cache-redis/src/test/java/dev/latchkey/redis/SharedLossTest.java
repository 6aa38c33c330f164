package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.SharedFleet.valueKey;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.redis.SharedFleet.Node;
import io.lettuce.core.AclSetuserArgs;
import io.lettuce.core.protocol.CommandType;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

/** Redis has lost an invalidation, and not every instance, cache or call was there to notice. */
class SharedLossTest extends OnSharedFleet {
  @Test
  void newcomerDropsWhatItCopiedBeforeAnotherInstanceNoticed() throws Exception {
    Node survivor = fleet.start();
    Node writer = fleet.start();
    fleet.load(writer, "k", "old");
    fleet.commands.save();
    fleet.change(writer, () -> writer.cache().invalidate("k"));
    writer.redis().close();
    survivor.link().stall();
    fleet.fleet.server.kill();
    fleet.fleet.server.start();
    Node newcomer = fleet.startOn(fleet.fleet.server.uri(), LONG);
    Cache<String, String> linked = tagged().build();
    newcomer.redis().link("linked", linked);
    linked.get("k", key -> "kept");
    assertThat(newcomer.cache().get("k", NO_LOAD)).isEqualTo("old");

    survivor.link().heal();
    survivor.link().hangUp();

    eventually("it loads anew", () -> newcomer.cache().get("k", key -> "new").equals("new"));
    assertThat(linked.getIfPresent("k")).isEqualTo("kept");
  }

  @Test
  void cacheThatIsFirstSharedAfterTheLossDoesNotTrustRedis() throws Exception {
    Node node = fleet.start();
    Node gone = fleet.start();
    Cache<String, String> theirs = tagged().build();
    gone.redis().share("late", theirs, TEXT, LONG);
    theirs.get("k", key -> "old");
    fleet.awaitNoTurns();
    gone.redis().close();
    reconnect(node);

    Cache<String, String> ours = tagged().build();
    node.redis().share("late", ours, TEXT, LONG);

    assertThat(ours.get("k", key -> "new")).isEqualTo("new");
  }

  @Test
  void callThatBeganOnOneConnectionDoesNotReadFromTheNext() throws Exception {
    var decoding = new CompletableFuture<Void>();
    var goOn = new CompletableFuture<Void>();
    ValueCodec<String> pausing =
        ValueCodec.ofText(
            text -> text,
            text -> {
              decoding.complete(null);
              goOn.join();
              return text.equals("unreadable") ? null : text;
            });
    Node other = fleet.start();
    Node node = fleet.start(tagged().build(), pausing, builder -> builder);
    fleet.load(other, "pause", "unreadable");
    fleet.load(other, "k", "old");
    byte[] old = fleet.commands.get(valueKey("k"));
    fleet.change(other, () -> other.cache().invalidate("k"));
    fleet.hold(other, "k");
    Future<Map<String, String>> call =
        fleet.run(
            () ->
                node.cache()
                    .getAll(
                        List.of("pause", "k"),
                        keys -> keys.stream().collect(toMap(key -> key, key -> "new"))));
    try {
      resultOf(decoding);
      // The next server has the old value, and has yet to be cleared.
      fleet.commands.psetex(valueKey("k"), LONG.toMillis(), old);
      fleet.commands.aclSetuser("default", new AclSetuserArgs().removeCommand(CommandType.UNLINK));
      reconnect(node);
    } finally {
      goOn.complete(null);
    }

    assertThat(resultOf(call)).containsEntry("k", "new");
    fleet.commands.aclSetuser("default", new AclSetuserArgs().allCommands());
  }

  private static void reconnect(Node node) {
    long clears = node.stats().clearCount();
    node.link().hangUp();
    eventually("it is back", () -> node.stats().clearCount() > clears && node.redis().isSharing());
  }
}
