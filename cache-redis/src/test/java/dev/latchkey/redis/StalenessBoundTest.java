package dev.latchkey.redis;

import static dev.latchkey.redis.Simulation.BOUND;
import static dev.latchkey.redis.Simulation.LIMIT;
import static dev.latchkey.redis.Simulation.STEP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.Simulation.Downlink;
import dev.latchkey.redis.Simulation.Instance;
import dev.latchkey.redis.Simulation.Uplink;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What each fault does to three instances, on a fake clock. */
class StalenessBoundTest {
  @AutoClose private final Warnings warnings = new Warnings();
  private final Simulation world = new Simulation();
  private final Instance a = world.join();
  private final Instance b = world.join();
  private final Instance c = world.join();

  @BeforeEach
  void meet() {
    world.run(BOUND);
  }

  private static boolean stores(Cache<Object, Object> cache) {
    cache.get("probe", key -> "value");
    return cache.getIfPresent("probe") != null;
  }

  @Test
  void healthyInstancesNeverClear() {
    world.keepBusy();
    b.cache.get("kept", key -> "value");
    world.run(BOUND.multipliedBy(20));
    assertThat(b.cache.getIfPresent("kept")).isEqualTo("value");
    assertThat(b.protocol.stats().peerCount()).isEqualTo(2);
    assertThat(world.audit.worstStaleness()).isLessThanOrEqualTo(STEP);
    assertThat(warnings.messages).isEmpty();
  }

  @Test
  void theAuditCatchesAnUnlinkedCache() {
    b.protocol.unlink("cache");
    world.keepBusy();
    world.run(BOUND.multipliedBy(2));
    assertThat(world.audit.worstStaleness()).isGreaterThan(BOUND);
  }

  @Test
  void cutOffInstanceServesForAWhileThenLoadsThenRecovers() {
    b.cache.get("key", key -> "old");
    b.cutOff();
    world.run(BOUND.dividedBy(2));
    assertThat(b.cache.getIfPresent("key")).isEqualTo("old");

    world.run(LIMIT.minus(BOUND.dividedBy(2)));
    assertThat(b.protocol.isSuspended()).isTrue();
    assertThat(b.cache.get("key", key -> "new")).isEqualTo("new");
    assertThat(stores(b.cache)).isFalse();

    b.reconnect();
    world.step();
    assertThat(b.protocol.isSuspended()).isFalse();
    assertThat(stores(b.cache)).isTrue();
  }

  @Test
  void writesOfASuspendedInstanceArriveWhenItReturns() {
    a.cutOff();
    world.run(world.peerTimeout.plus(BOUND.multipliedBy(2)));
    b.cache.get("key", key -> "old");
    b.cache.get("other", key -> "kept");
    a.cache.put("key", "new");
    a.reconnect();
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys("other");
  }

  @ParameterizedTest
  @EnumSource(names = {"FAILS", "FAILS_BUT_ACCEPTS_LATER", "CONFIRMS_BUT_LOSES"})
  void writerWithABadUplinkLeavesNobodyStale(Uplink fault) {
    world.keepBusy();
    a.uplink = fault;
    world.run(BOUND.multipliedBy(5));
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
    assertThat(b.protocol.isSuspended()).isFalse();
  }

  @Test
  void everLaterMessagesDoNotPassForSignsOfHealth() {
    world.keepBusy();
    for (int i = 0; i < 1_000; i++) {
      b.downlinkDelay = b.downlinkDelay.plus(STEP.dividedBy(2));
      world.step();
    }
    assertThat(b.protocol.isSuspended()).isTrue();
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
  }

  @Test
  void heartbeatThatWasLongInTransitVouchesOnlyForItsPast() {
    world.keepBusy();
    a.uplinkDelay = BOUND.multipliedBy(6).dividedBy(10);
    world.run(BOUND.multipliedBy(20));
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
  }

  @Test
  void lostMessageIsNoticedAtTheNextOne() {
    b.cache.get("key", key -> "old");
    c.cache.get("other", key -> "kept");
    b.downlink = Downlink.LOSES;
    a.cache.invalidate("key");
    world.step();
    b.downlink = Downlink.WORKS;
    assertThat(b.cache.getIfPresent("key")).isEqualTo("old");

    a.cache.invalidate("unrelated");
    world.step();
    assertThat(b.cache.getIfPresent("key")).isNull();
    assertThat(c.cache.getIfPresent("other")).isEqualTo("kept");
  }

  @Test
  void lostLastMessageIsNoticedAtTheNextHeartbeat() {
    b.cache.get("key", key -> "old");
    a.uplink = Uplink.CONFIRMS_BUT_LOSES;
    a.cache.invalidate("key");
    world.step();
    a.uplink = Uplink.WORKS;
    world.run(BOUND.dividedBy(10));
    assertThat(b.cache.getIfPresent("key")).isNull();
    assertThat(b.clears()).isEqualTo(1);
  }

  @Test
  void reconnectingClearsOnlyTheInstanceThatReconnected() {
    b.cache.get("key", key -> "old");
    a.cache.get("other", key -> "kept");
    a.uplink = Uplink.ACCEPTS_BUT_FAILS;
    a.cache.invalidate("key");
    world.step();
    a.reconnect();
    world.run(BOUND.multipliedBy(2));
    assertThat(a.cache.asMap()).isEmpty();
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(b.clears()).isZero();
    assertThat(a.protocol.stats().sentCount()).isEqualTo(1);
  }

  @Test
  void silentPeerIsForgottenAfterThePeerTimeout() {
    world.instances.remove(a);
    world.run(world.peerTimeout.minus(BOUND.dividedBy(5)));
    assertThat(b.protocol.stats().peerCount()).isEqualTo(2);
    world.run(BOUND);
    assertThat(b.protocol.stats().peerCount()).isEqualTo(1);

    long clears = b.clears();
    world.run(BOUND.multipliedBy(5));
    assertThat(b.clears()).isEqualTo(clears).isBetween(6L, 10L);
    assertThat(warnings.messages).hasSize(2).allMatch(text -> text.contains("gone silent"));
  }

  @Test
  void outageOfRedisDoesNotCountTowardsThePeerTimeout() {
    world.instances.forEach(Instance::cutOff);
    world.run(world.peerTimeout.multipliedBy(2));
    b.reconnect();
    world.keepBusy();
    world.run(BOUND.multipliedBy(4));
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
  }

  @Test
  void joiningAndLeavingClearNothing() throws Exception {
    a.cache.invalidate("earlier");
    world.step();
    b.cache.get("key", key -> "old");
    Instance newcomer = world.join();
    world.run(STEP.multipliedBy(2));
    assertThat(newcomer.protocol.stats().peerCount()).isEqualTo(3);
    newcomer.cache.get("filled", key -> "kept");

    a.cache.invalidate("key");
    a.leave();
    world.run(BOUND.multipliedBy(3));
    assertThat(b.cache.getIfPresent("key")).isNull();
    assertThat(newcomer.cache.getIfPresent("filled")).isEqualTo("kept");
    assertThat(List.of(b, c)).allMatch(instance -> instance.clears() == 0);
  }

  @Test
  void stuckReceiverLeadsToSuspension() {
    world.keepBusy();
    b.receiverStuck = true;
    world.run(BOUND.multipliedBy(2));
    assertThat(b.protocol.isSuspended()).isTrue();
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
  }

  @Test
  void lateSuspensionDoesNotOutlastTheOutage() {
    List<Runnable> pending = new ArrayList<>();
    b.suspender = pending::add;
    b.cutOff();
    world.run(BOUND);
    b.suspender = Runnable::run;
    b.reconnect();
    world.step();
    assertThat(pending).isNotEmpty();

    pending.forEach(Runnable::run);
    assertThat(stores(b.cache)).isTrue();
  }

  @Test
  void watchdogLeavesResumingToAHelperWhichIsHarmlessIfLate() {
    b.cutOff();
    world.run(BOUND);
    List<Runnable> pending = new ArrayList<>();
    b.suspender = pending::add;
    b.reconnect();
    world.step();
    assertThat(pending).isNotEmpty();
    assertThat(stores(b.cache)).isFalse();
    assertThat(b.protocol.isSuspended()).isTrue();

    b.suspender = Runnable::run;
    b.cutOff();
    world.run(BOUND);
    pending.forEach(Runnable::run);
    assertThat(stores(b.cache)).isFalse();
  }

  @Test
  void watchdogLeavesLoggingToAHelper() {
    List<Runnable> pending = new ArrayList<>();
    b.suspender = pending::add;
    b.cutOff();
    world.run(BOUND);
    assertThat(warnings.messages).noneMatch(text -> text.contains("may be missing"));
    pending.forEach(Runnable::run);
    assertThat(warnings.messages).anyMatch(text -> text.contains("may be missing"));
  }

  @Test
  void suspendedCacheSharesNoLoadThatIsOlderThanTheBound() {
    b.cutOff();
    world.run(BOUND);
    for (int key = 0; key < 3; key++) {
      var slow = new CompletableFuture<Object>();
      var early = b.cache.getAsync(key, unused -> slow);
      world.run(LIMIT);
      var late = b.cache.getAsync(key, unused -> CompletableFuture.completedFuture("new"));
      slow.complete("old");
      assertThat(early.join()).isEqualTo("old");
      assertThat(late.join()).isEqualTo("new");
    }
  }

  @Test
  void cacheLinkedDuringAnOutageIsSuspendedToo() {
    b.cutOff();
    world.run(BOUND);
    Cache<Object, Object> late = Latchkey.newBuilder().build();
    b.protocol.link("late", late);
    world.step();
    assertThat(stores(late)).isFalse();

    b.protocol.unlink("late");
    assertThat(stores(late)).isTrue();
  }

  @Test
  void noMixtureOfFaultsBreaksTheBound() {
    for (long seed = 0; seed < 30; seed++) {
      var random = new Random(seed);
      var chaos = new Simulation();
      chaos.peerTimeout = Duration.ofDays(1);
      List<Instance> all = List.of(chaos.join(), chaos.join(), chaos.join());
      chaos.run(STEP.multipliedBy(2));
      chaos.keepBusy();
      for (int round = 0; round < 30; round++) {
        disturb(chaos, all.get(random.nextInt(all.size())), random);
        chaos.run(STEP.multipliedBy(1 + random.nextInt(60)));
      }
      assertThat(chaos.audit.worstStaleness()).as("seed %s", seed).isLessThanOrEqualTo(LIMIT);
    }
  }

  private static <T> T anyOf(T[] choices, Random random) {
    return choices[random.nextInt(choices.length)];
  }

  private static void disturb(Simulation chaos, Instance instance, Random random) {
    switch (random.nextInt(13)) {
      case 0 -> instance.uplink = anyOf(Uplink.values(), random);
      case 1 -> instance.downlink = anyOf(Downlink.values(), random);
      case 2 -> instance.uplinkDelay = STEP.multipliedBy(random.nextInt(70));
      case 3 -> instance.downlinkDelay = STEP.multipliedBy(random.nextInt(70));
      case 4 -> instance.receiverStuck = true;
      case 5 -> {
        chaos.stragglers.forEach(Runnable::run);
        chaos.stragglers.clear();
      }
      case 6 -> chaos.failOver();
      case 7 -> chaos.failOver().replicaOf = chaos.primary;
      case 8 -> instance.reachesAddress = false;
      default -> {
        instance.reachesAddress = true;
        instance.uplinkDelay = Duration.ZERO;
        instance.downlinkDelay = Duration.ZERO;
        instance.receiverStuck = false;
        instance.reconnect();
      }
    }
  }
}
