package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NAME;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Policy;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** One load serves the fleet, and a turn never outlives its load. */
class SharedLoadsTest extends OnSharedFleet {
  @Test
  void everyKindOfCallerWaitsForTheHolder() throws Exception {
    Node holder = fleet.start();
    List<Node> nodes = List.of(fleet.start(), fleet.start(), fleet.start(), fleet.start());
    HeldLoad load = fleet.hold(holder, "k");

    Future<String> single =
        fleet.waiting(nodes.get(0), () -> nodes.get(0).cache().get("k", NO_LOAD));
    Future<Map<String, String>> bulk =
        fleet.waiting(nodes.get(1), () -> nodes.get(1).cache().getAll(List.of("k"), k -> Map.of()));
    Future<String> fill =
        fleet.waiting(nodes.get(2), () -> nodes.get(2).cache().policy().beginFill("k").lookUp());
    CompletableFuture<String> async =
        nodes.get(3).cache().getAsync("k", k -> completedFuture("own"));
    assertThat(async).isNotDone();
    load.finish("v");

    assertThat(List.of(resultOf(single), resultOf(fill), resultOf(async))).containsOnly("v");
    assertThat(resultOf(bulk)).isEqualTo(Map.of("k", "v"));
    for (Node node : nodes) {
      assertThat(node.cache().getIfPresent("k")).isEqualTo("v");
      assertThat(node.stats().sharedHitCount()).isEqualTo(1);
      assertThat(node.stats().turnCount()).isZero();
    }
    assertThat(holder.stats().turnCount()).isEqualTo(1);
  }

  @Test
  void everyKindOfLoadIsShared() throws Exception {
    Cache<String, String> loading = fleet.start().cache();
    loading.get("single", key -> "1");
    loading.getAll(List.of("bulk"), keys -> Map.of("bulk", "2"));
    resultOf(loading.getAsync("async", key -> completedFuture("3")));
    Policy.Fill<String> fill = loading.policy().beginFill("fill");
    assertThat(resultOf(fill.lookUpAsync())).isNull();
    assertThat(fill.store("4")).isTrue();

    Cache<String, String> other = fleet.start().cache();
    assertThat(List.of("single", "bulk", "async", "fill"))
        .map(key -> other.get(key, NO_LOAD))
        .containsExactly("1", "2", "3", "4");
  }

  @Test
  void newInstanceStartsWarmAfterAllHaveLeft() throws Exception {
    Node first = fleet.start();
    first.cache().invalidate("other");
    first.cache().get("k", key -> "v");
    assertThat(fleet.start(builder -> builder).cache().get("k", NO_LOAD)).isEqualTo("v");
    fleet.fleet.instances.forEach(instance -> instance.redis().close());

    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void sharedHitIsOneCommandAndLocalHitIsNone() throws Exception {
    fleet.load(fleet.start(), "k", "v");
    Node reader = fleet.start();
    fleet.commands.configResetstat();

    IntStream.range(0, 100).forEach(i -> reader.cache().get("k", NO_LOAD));

    assertThat(fleet.commands.info("commandstats"))
        .contains("cmdstat_evalsha:calls=1,")
        .doesNotContain("cmdstat_eval:");
  }

  @Test
  void loaderRunsOnTheCallersThreadEvenAfterWaiting() throws Exception {
    HeldLoad load = fleet.hold(fleet.start(), "k");
    Node next = fleet.start();
    Future<Boolean> same =
        fleet.waiting(
            next,
            () -> {
              String caller = Thread.currentThread().getName();
              return caller.equals(next.cache().get("k", key -> Thread.currentThread().getName()));
            });

    assertThat(load.finish(null)).isNull();

    assertThat(resultOf(same)).isTrue();
  }

  @Test
  void failureHandsTheTurnToAWaiter() throws Exception {
    HeldLoad load = fleet.hold(fleet.start(), "k");
    Node next = fleet.start();
    Future<String> waiter = fleet.waiting(next, () -> next.cache().get("k", key -> "second"));

    load.outcome().completeExceptionally(new IllegalStateException("down"));

    assertThat(resultOf(waiter)).isEqualTo("second");
    assertThat(next.stats().turnCount()).isEqualTo(1);
  }

  @Test
  void turnIsGivenUpOnEveryOtherExit() throws Exception {
    Node node = fleet.start();
    Cache<String, String> cache = node.cache();
    var broken = new IllegalStateException("down");

    assertThat(cache.getAll(List.of("omitted"), keys -> Map.of())).isEmpty();
    assertThatThrownBy(
            () -> cache.getAll(List.of("a", "b"), keys -> Map.of("a", NO_LOAD.apply(""))))
        .hasMessageContaining("loaded");
    assertThatThrownBy(() -> cache.getAll(List.of("no map"), keys -> null))
        .isInstanceOf(NullPointerException.class);
    assertThat(resultOf(cache.getAsync("null", key -> completedFuture(null)))).isNull();
    assertThatThrownBy(
            () -> resultOf(cache.getAsync("failed", key -> CompletableFuture.failedFuture(broken))))
        .hasCause(broken);
    assertThatThrownBy(() -> resultOf(cache.getAsync("no future", key -> null)))
        .hasCauseInstanceOf(NullPointerException.class);
    Policy.Fill<String> fill = cache.policy().beginFill("abandoned");
    assertThat(fill.lookUp()).isNull();
    fill.abandon();

    assertThat(node.stats().turnCount()).isEqualTo(8);
    fleet.awaitNoTurns();
    assertThat(fleet.keys("*}:v:*")).isEmpty();
  }

  @Test
  void turnIsGivenUpWhenItsCacheIsUnlinked() throws Exception {
    Node node = fleet.start();
    HeldLoad load = fleet.hold(node, "k");

    node.redis().unlink(NAME);

    fleet.awaitNoTurns();
    assertThat(load.finish("v")).isEqualTo("v");
    assertThat(fleet.start().cache().get("k", key -> "own")).isEqualTo("own");
  }

  @Test
  void waiterLeavesWithinItsOwnWait() throws Exception {
    HeldLoad load = fleet.hold(fleet.start(), "k");
    Cache<String, String> cache = fleet.start().cache();

    assertThatThrownBy(() -> cache.get("k", NO_LOAD, Wait.atMost(Duration.ofMillis(20))))
        .isInstanceOf(WaitTimeoutException.class);

    load.finish("v");
    assertThat(cache.get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void interruptedWaiterLeavesAndAnotherTakesItsPlace() throws Exception {
    HeldLoad load = fleet.hold(fleet.start(), "k");
    Node node = fleet.start();
    var thread = new CompletableFuture<Thread>();
    Future<Boolean> first =
        fleet.waiting(
            node,
            () -> {
              thread.complete(Thread.currentThread());
              assertThatThrownBy(() -> node.cache().get("k", NO_LOAD))
                  .isInstanceOf(WaitInterruptedException.class);
              return Thread.interrupted();
            });
    Future<String> second = fleet.run(() -> node.cache().get("k", NO_LOAD));

    thread.join().interrupt();

    assertThat(resultOf(first)).isTrue();
    load.finish("v");
    assertThat(resultOf(second)).isEqualTo("v");
  }

  @Test
  void turnIsRenewedWhileItsLoadRuns() throws Exception {
    Node node = fleet.start(builder -> builder.turnTerm(Duration.ofSeconds(3)));
    fleet.hold(node, "k");
    byte[] turn = fleet.keys("*}:l:*").get(0);
    fleet.keys("*").forEach(key -> fleet.commands.pexpire(key, LONG));

    eventually(
        "its term is set anew",
        () -> fleet.commands.pttl(turn) <= 3_000 && fleet.commands.exists(turn) == 1);
  }

  @Test
  void hungLoadLosesItsTurnAtTheLimit() throws Exception {
    HeldLoad hung =
        fleet.hold(fleet.start(builder -> builder.turnLimit(Duration.ofMillis(50))), "k");

    fleet.load(fleet.start(), "k", "second");

    assertThat(hung.finish("late")).isEqualTo("late");
    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("second");
  }

  @Test
  @SuppressWarnings("deprecation")
  void formerNamesOfTurnsStillWork() throws Exception {
    Node node = fleet.start(builder -> builder.leaseLimit(Duration.ofMillis(50)));
    fleet.hold(node, "hung");
    fleet.load(fleet.start(), "hung", "second");
    fleet.hold(fleet.start(), "k");
    var unused = fleet.waiting(node, () -> node.cache().get("k", key -> "own"));

    assertThat(List.of(node.stats().leaseCount(), node.stats().leaseWaitCount())).containsOnly(1L);
  }

  @Test
  void timedOutLoadLosesItsTurn() throws Exception {
    Node node = fleet.start(Latchkey.newBuilder().loadTimeout(Duration.ofMillis(100)).build());

    assertThatThrownBy(() -> resultOf(node.cache().getAsync("k", key -> new CompletableFuture<>())))
        .hasCauseInstanceOf(WaitTimeoutException.class);

    assertThat(fleet.start().cache().get("k", key -> "second")).isEqualTo("second");
  }

  @Test
  void bulkLoadDoesItsOwnKeysBeforeItWaitsForTheRest() throws Exception {
    Node other = fleet.start();
    fleet.load(other, "stored", "0");
    HeldLoad succeeds = fleet.hold(other, "theirs");
    HeldLoad fails = fleet.hold(other, "dropped");
    Node node = fleet.start();
    List<Set<String>> calls = new CopyOnWriteArrayList<>();

    Future<Map<String, String>> all =
        fleet.run(
            () ->
                node.cache()
                    .getAll(
                        List.of("stored", "theirs", "dropped", "mine"),
                        keys -> {
                          calls.add(Set.copyOf(keys));
                          return keys.stream().collect(toMap(key -> key, key -> "own"));
                        }));
    eventually("its own key is loaded", () -> !calls.isEmpty());
    assertThat(other.cache().get("mine", NO_LOAD)).isEqualTo("own");
    succeeds.finish("1");
    fails.finish(null);

    assertThat(resultOf(all))
        .isEqualTo(Map.of("stored", "0", "theirs", "1", "dropped", "own", "mine", "own"));
    assertThat(calls).containsExactly(Set.of("mine"), Set.of("dropped"));
  }

  @Test
  void overlappingBulkLoadsLoadEachKeyOnce() throws Exception {
    List<String> keys = IntStream.range(0, 5_000).mapToObj(i -> "k" + i).toList();
    var loaded = new ConcurrentLinkedQueue<String>();
    List<Future<Map<String, String>>> results = new ArrayList<>();
    for (Node node : List.of(fleet.start(), fleet.start(), fleet.start())) {
      results.add(
          fleet.run(
              () ->
                  node.cache()
                      .getAll(
                          keys,
                          missing -> {
                            loaded.addAll(missing);
                            return missing.stream().collect(toMap(key -> key, key -> key));
                          })));
    }

    for (Future<Map<String, String>> result : results) {
      assertThat(resultOf(result)).isEqualTo(keys.stream().collect(toMap(k -> k, k -> k)));
    }
    assertThat(loaded).hasSize(keys.size());
  }

  @Test
  void fillAroundALoadOfTheSameKeyDoesNotWaitForItself() throws Exception {
    Cache<String, String> cache = fleet.start().cache();

    Future<Boolean> nested =
        fleet.run(
            () -> {
              Policy.Fill<String> outer = cache.policy().beginFill("k");
              assertThat(outer.lookUp()).isNull();
              assertThat(cache.policy().beginFill("k").lookUp()).isNull();
              return outer.store(cache.get("k", key -> "v"));
            });

    assertThat(resultOf(nested)).isFalse();
    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void badSettingsAreRefusedByName() throws Exception {
    RedisInvalidation redis = fleet.start().redis();
    Cache<String, String> cache = Latchkey.newBuilder().build();
    RedisInvalidation.Builder builder = RedisInvalidation.newBuilder(() -> null);

    for (Duration bad : List.of(Duration.ZERO, Duration.ofNanos(1), Duration.ofDays(9_999_999))) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> redis.share("other", cache, TEXT, bad))
          .withMessageStartingWith("lifetime");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> builder.sharedTimeout(bad))
          .withMessageStartingWith("sharedTimeout");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> builder.turnLimit(bad))
          .withMessageStartingWith("turnLimit");
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> builder.maximumValueSize(0))
        .withMessageStartingWith("maximumValueSize");
    assertThatThrownBy(() -> redis.share(NAME, cache, TEXT, LONG)).hasMessageContaining("already");
  }
}
