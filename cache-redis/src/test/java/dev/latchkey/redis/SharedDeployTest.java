package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.SharedFleet.valueKey;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

/** A release reads what another has stored, and hears what another invalidates. */
class SharedDeployTest extends OnSharedFleet {
  private record Sku(String code) {}

  private record ProductKey(String code) {}

  private sealed interface Query {}

  private record ById(int id, Thread.State state) implements Query {}

  private record BySlug(String slug) implements Query {}

  private Node withTags(String... tags) throws IOException {
    return fleet.start(
        Latchkey.newBuilder().tags((String key, String value) -> Set.of(tags)).build());
  }

  private static Cache<Object, String> shareObjects(Node node) {
    Cache<Object, String> cache = Latchkey.newBuilder().build();
    node.redis().share("objects", cache, TEXT, LONG);
    return cache;
  }

  @Test
  void valueThatLacksATagIsReplacedByOneLoadThatBothReleasesUse() throws Exception {
    fleet.load(withTags("shop"), "k", "old");
    Node first = withTags("shop", "brand");
    Node second = withTags("shop", "brand");

    HeldLoad load = fleet.hold(first, "k");
    Future<String> waiter = fleet.waiting(second, () -> second.cache().get("k", NO_LOAD));
    load.finish("new");

    assertThat(resultOf(waiter)).isEqualTo("new");
    assertThat(withTags("shop").cache().get("k", NO_LOAD)).isEqualTo("new");
    fleet.change(first, () -> first.cache().invalidateTag("brand"));
    fleet.load(second, "k", "newer");
  }

  @Test
  void cacheWithoutTagsDoesNotFetchBackWhatATagHasCleared() throws Exception {
    Node untagged = fleet.start(Latchkey.newBuilder().build());
    Node tagging = withTags("brand");
    fleet.load(untagged, "k", "old");

    fleet.change(tagging, () -> tagging.cache().invalidateTag("brand"));

    fleet.load(untagged, "k", "new");
  }

  @Test
  void valueOlderThanTheReadersLifetimeOrExpiryIsLoadedAnew() throws Exception {
    Node before = fleet.start();
    for (String key : List.of("a", "b")) {
      fleet.load(before, key, "old");
      fleet.commands.pexpire(valueKey(key), LONG.minusMinutes(3));
    }
    Node shorter = fleet.start(tagged().build(), null, builder -> builder);
    shorter.redis().unlink(SharedFleet.NAME);
    shorter.redis().share(SharedFleet.NAME, shorter.cache(), TEXT, Duration.ofMinutes(2));
    eventually("it reaches the shared level", shorter.redis()::isSharing);
    Expiry<String, String> expiry = Expiry.creating((key, value) -> Duration.ofMinutes(2));

    fleet.load(shorter, "a", "new");
    fleet.load(fleet.start(Latchkey.newBuilder().expireAfter(expiry).build()), "b", "new");

    assertThat(fleet.start().cache().getAll(List.of("a", "b"), keys -> Map.of()))
        .isEqualTo(Map.of("a", "new", "b", "new"));
  }

  @Test
  void valueThatRunsOutWhileOtherKeysAreAwaitedIsLoadedAnew() throws Exception {
    Node other = fleet.start();
    fleet.load(other, "brief", "old");
    HeldLoad slow = fleet.hold(other, "slow");
    Node node = fleet.start();
    fleet.commands.pexpire(valueKey("brief"), 500);
    Future<Map<String, String>> call =
        fleet.waiting(
            node,
            () -> node.cache().getAll(List.of("brief", "slow"), keys -> Map.of("brief", "new")));

    fleet.fleet.pass(Duration.ofMillis(501));
    slow.finish("v");

    assertThat(resultOf(call)).isEqualTo(Map.of("brief", "new", "slow", "v"));
  }

  @Test
  void keyOfAnotherReleasesTypeClearsTheSharedLevel() throws Exception {
    Node old = fleet.start();
    Cache<Object, String> before = shareObjects(old);
    Cache<Object, String> after = shareObjects(fleet.start());
    Cache<Object, String> idle = shareObjects(fleet.start());
    after.get(new ProductKey("tea"), key -> "old");
    fleet.awaitNoTurns();

    fleet.change(old, () -> before.invalidate(new Sku("tea")));

    assertThat(after.get(new ProductKey("tea"), key -> "new")).isEqualTo("new");
    assertThat(idle.get(new ProductKey("tea"), key -> "new")).isEqualTo("new");
  }

  @Test
  void newcomerJudgesAKeyOfAnUnknownTypeAtItsFirstLookup() throws Exception {
    Node writer = fleet.start();
    Cache<Object, String> running = shareObjects(writer);
    running.get(new Sku("tea"), key -> "kept");
    running.get(new ProductKey("tea"), key -> "old");
    Cache<Object, String> sameRelease = shareObjects(fleet.start());
    Cache<Object, String> otherRelease = shareObjects(fleet.start());
    fleet.awaitNoTurns();

    fleet.change(writer, () -> running.invalidate(new Sku("milk")));

    assertThat(sameRelease.get(new Sku("tea"), NO_LOAD)).isEqualTo("kept");
    assertThat(otherRelease.get(new ProductKey("tea"), key -> "new")).isEqualTo("new");
  }

  @Test
  void keyOfATypeThatAnotherKeyDeclaresClearsNothing() throws Exception {
    Node writer = fleet.start();
    Cache<Object, String> busy = shareObjects(writer);
    Cache<Object, String> fresh = shareObjects(fleet.start());
    busy.get(new ById(1, null), key -> "kept");
    fresh.get(new ById(2, null), key -> "kept");
    fleet.awaitNoTurns();

    fleet.change(writer, () -> busy.invalidate(new BySlug("tea")));
    fleet.change(writer, () -> busy.invalidate(new ById(1, Thread.State.NEW)));

    assertThat(fresh.get(new ById(1, null), NO_LOAD)).isEqualTo("kept");
    assertThat(fresh.estimatedSize()).isEqualTo(2);
  }

  @Test
  void keyWithANewCodecIsRemovedUnderEitherName() throws Exception {
    Node plain = fleet.start();
    Node coded =
        fleet.start(
            builder -> builder.keyCodec(KeyCodec.ofText("sku", Sku.class, Sku::code, Sku::new)));
    Cache<Object, String> before = shareObjects(plain);
    Cache<Object, String> after = shareObjects(coded);
    var tea = new Sku("tea");
    after.get(tea, key -> "old");
    fleet.awaitNoTurns();

    fleet.change(plain, () -> before.invalidate(tea));
    assertThat(after.get(tea, key -> "new")).isEqualTo("new");

    before.get(tea, key -> "new");
    fleet.awaitNoTurns();
    fleet.change(coded, () -> after.invalidate(tea));
    assertThat(before.get(tea, key -> "newer")).isEqualTo("newer");
  }
}
