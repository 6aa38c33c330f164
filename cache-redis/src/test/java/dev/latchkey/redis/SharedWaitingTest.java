package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.Policy;
import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Nobody waits for a turn that can give nothing, or that is waiting for them. */
class SharedWaitingTest extends OnSharedFleet {
  private static Policy.Fill<String> takeTurn(Node node, String key) {
    Policy.Fill<String> fill = node.cache().policy().beginFill(key);
    assertThat(fill.lookUp()).isNull();
    return fill;
  }

  @Test
  void waitersGoAheadTogetherOnceThereIsNothingToShare() throws Exception {
    Expiry<String, String> expiry =
        Expiry.creating((key, value) -> value.equals("over") ? Duration.ZERO : SharedFleet.LONG);
    Node holder =
        fleet.start(
            Latchkey.newBuilder().expireAfter(expiry).build(),
            SharedFleet.TEXT,
            builder -> builder.maximumValueSize(4));
    List<Node> others = List.of(fleet.start(), fleet.start());
    for (String outcome : Arrays.asList("too large", "over", null)) {
      String key = "k" + outcome;
      HeldLoad load = fleet.hold(holder, key);
      var loading = new AtomicInteger();
      Function<String, String> together =
          unused -> {
            loading.incrementAndGet();
            eventually("both load at once", () -> loading.get() == 2);
            return "own";
          };
      List<Future<String>> calls = new ArrayList<>();
      others.forEach(node -> calls.add(fleet.waiting(node, () -> node.cache().get(key, together))));

      load.finish(outcome);

      for (Future<String> call : calls) {
        assertThat(resultOf(call)).isEqualTo("own");
      }
    }
  }

  @Test
  void waiterLeavesIfTheNextTurnHasReplacedTheNoteThatThereWasNothing() throws Exception {
    Node busy = fleet.start();
    Node node = fleet.start();
    fleet.load(busy, "k", null);
    byte[] name = SharedFleet.namesOf("k")[2];
    fleet.commands.set(name, "unshared".getBytes(UTF_8)); // So that it cannot run out.
    fleet.hold(busy, "k");
    byte[] next = fleet.commands.get(name);
    byte[] earlier = next.clone();
    earlier[0]++;
    fleet.commands.set(name, earlier);
    Future<String> waiter = fleet.waiting(node, () -> node.cache().get("k", key -> "own"));

    fleet.commands.set(name, next);

    assertThat(resultOf(waiter)).isEqualTo("own");
  }

  @Test
  void laterMissIsSharedThoughTheLastHadNothing() throws Exception {
    fleet.load(fleet.start(), "k", null);

    fleet.load(fleet.start(), "k", "v");

    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void instanceDoesNotWaitForItsOwnTurn() throws Exception {
    Node node = fleet.start();
    Policy.Fill<String> held = takeTurn(node, "k");

    resultOf(fleet.run(() -> takeTurn(node, "k"))).abandon();
    assertThat(resultOf(node.cache().policy().beginFill("k").lookUpAsync())).isNull();

    held.store("v");
    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("v");
  }

  @Test
  void cycleOfThreadsOnSeveralInstancesIsBroken() throws Exception {
    List<Node> nodes = List.of(fleet.start(), fleet.start(), fleet.start());
    var allHold = new CountDownLatch(nodes.size());
    List<Future<Boolean>> threads = new ArrayList<>();
    for (int i = 0; i < nodes.size(); i++) {
      Node node = nodes.get(i);
      String own = "k" + i;
      String next = "k" + (i + 1) % nodes.size();
      threads.add(
          fleet.run(
              () -> {
                Policy.Fill<String> fill = takeTurn(node, own);
                allHold.countDown();
                allHold.await();
                return fill.store(node.cache().get(next, key -> "v"));
              }));
    }

    for (Future<Boolean> thread : threads) {
      assertThat(resultOf(thread)).isTrue();
    }
  }

  @Test
  void burstOfAsyncLoadsThatBlockForTheirParentsEnds() throws Exception {
    Cache<String, String> cache = fleet.start().cache();
    Function<String, CompletableFuture<String>> loader =
        key ->
            CompletableFuture.completedFuture(
                cache.getAsync("parent of " + key, CompletableFuture::completedFuture).join());

    var children = IntStream.range(0, 300).mapToObj(i -> cache.getAsync("k" + i, loader)).toList();

    assertThat(children).map(SharedFleet::resultOf).allMatch(value -> value.startsWith("parent"));
  }

  @Test
  void nestedLoadWaitsForAHolderThatIsAtWork() throws Exception {
    HeldLoad inner = fleet.hold(fleet.start(), "inner");
    Node node = fleet.start();
    Future<String> outer =
        fleet.waiting(
            node, () -> node.cache().get("outer", key -> node.cache().get("inner", NO_LOAD)));
    eventually("it has said that it waits", () -> !fleet.keys("*}:w:*").isEmpty());

    inner.finish("v");

    assertThat(resultOf(outer)).isEqualTo("v");
  }
}
