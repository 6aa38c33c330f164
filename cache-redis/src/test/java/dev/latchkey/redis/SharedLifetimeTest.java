package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.valueKey;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.Node;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** A value's age travels with it. Redis's clock is moved by shortening a key's time to live. */
class SharedLifetimeTest extends OnSharedFleet {
  private final AtomicLong nanos = new AtomicLong();

  private Latchkey<Object, Object> builder() {
    return Latchkey.newBuilder().ticker(nanos::get);
  }

  private void pass(Duration time) throws FormatException {
    nanos.addAndGet(time.toNanos());
    long left = fleet.commands.pttl(valueKey("k")) - time.toMillis();
    fleet.commands.pexpire(valueKey("k"), left);
  }

  @Test
  void copyEndsWithTheOriginal() throws Exception {
    Node loader = fleet.start(builder().expireAfterWrite(LONG).build());
    fleet.load(loader, "k", "v");
    pass(ofMinutes(6));
    List<Cache<String, String>> caches = new ArrayList<>(List.of(loader.cache()));
    for (Duration own : List.of(LONG, LONG.multipliedBy(2))) {
      caches.add(fleet.start(builder().expireAfterWrite(own).build()).cache());
    }
    caches.forEach(cache -> cache.get("k", NO_LOAD));

    pass(ofMinutes(2));
    assertThat(caches).allSatisfy(cache -> assertThat(cache.getIfPresent("k")).isEqualTo("v"));

    pass(ofMinutes(2));
    assertThat(caches).allSatisfy(cache -> assertThat(cache.getIfPresent("k")).isNull());
  }

  @Test
  void lifetimeEndsAValueInACacheWithoutExpiry() throws Exception {
    Cache<String, String> cache = Latchkey.newBuilder().build();
    fleet.start().redis().share("brief", cache, SharedFleet.TEXT, Duration.ofMillis(100));

    assertThat(cache.get("k", key -> "old")).isEqualTo("old");

    eventually("it is loaded anew", () -> cache.get("k", key -> "new").equals("new"));
  }

  @Test
  void cachesOwnExpiryShortensTheLifetimeInRedis() throws Exception {
    Cache<String, String> fixed = builder().expireAfterWrite(ofMinutes(2)).build();
    Cache<String, String> varied =
        builder().expireAfter(Expiry.creating((key, value) -> ofMinutes(3))).build();

    fleet.load(fleet.start(fixed), "fixed", "v");
    fleet.load(fleet.start(varied), "varied", "v");

    assertThat(fleet.commands.pttl(valueKey("fixed"))).isBetween(60_000L, 120_000L);
    assertThat(fleet.commands.pttl(valueKey("varied"))).isBetween(120_001L, 180_000L);
    for (byte[] key : fleet.keys("*")) {
      assertThat(fleet.commands.pttl(key)).isPositive();
    }
  }

  @Test
  void valueOlderThanTheReadersExpiryIsLoadedAnew() throws Exception {
    fleet.load(fleet.start(), "k", "old");
    pass(ofMinutes(3));

    fleet.load(fleet.start(builder().expireAfterWrite(ofMinutes(2)).build()), "k", "new");
  }

  @Test
  void timedRefreshIsDoneByOneInstance() throws Exception {
    List<Node> nodes = List.of(refreshing(), refreshing(), refreshing());
    var loads = new AtomicInteger();
    nodes.forEach(node -> node.cache().get("k", key -> "v" + loads.incrementAndGet()));

    for (String expected : List.of("v2", "v3")) {
      fleet.awaitNoTurns();
      pass(ofMinutes(3));
      nodes.forEach(node -> node.cache().get("k", key -> "v" + loads.incrementAndGet()));
      eventually(
          "all have " + expected,
          () ->
              nodes.stream()
                  .allMatch(
                      node -> expected.equals(node.cache().policy().getIfPresentQuietly("k"))));
    }

    assertThat(loads).hasValue(3);
    assertThat(nodes).allSatisfy(node -> assertThat(node.stats().receivedCount()).isZero());
  }

  @Test
  void copyIsRefreshedWhenTheOriginalIsDue() throws Exception {
    fleet.load(refreshing(), "k", "old");
    pass(Duration.ofSeconds(70));
    Cache<String, String> late = refreshing().cache();
    assertThat(late.get("k", key -> "early")).isEqualTo("old");

    pass(Duration.ofSeconds(70));
    late.get("k", key -> "new");

    eventually("it is refreshed", () -> "new".equals(late.policy().getIfPresentQuietly("k")));
  }

  @Test
  void refreshThatFindsNothingRemovesTheStoredValue() throws Exception {
    Node node = refreshing();
    fleet.load(node, "k", "old");
    pass(ofMinutes(3));

    fleet.commands.configResetstat();
    node.cache().get("k", key -> null);
    eventually("it is gone here", () -> node.cache().policy().getIfPresentQuietly("k") == null);
    assertThat(node.cache().get("k", key -> "new")).isEqualTo("new");
    // That miss waited for the removal, which it could otherwise have overtaken.
    assertThat(fleet.fleet.server.calls("unlink")).isEqualTo(1);
  }

  private Node refreshing() throws Exception {
    return fleet.start(builder().refreshAfterWrite(ofMinutes(2)).build());
  }
}
