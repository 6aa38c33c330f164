package dev.latchkey.redis;

import static dev.latchkey.redis.Simulation.BOUND;
import static dev.latchkey.redis.Simulation.LIMIT;
import static dev.latchkey.redis.Simulation.STEP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Message.Heartbeat;
import dev.latchkey.redis.Simulation.Host;
import dev.latchkey.redis.Simulation.Instance;
import java.util.Random;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The bound while instances are on different servers, on a fake clock. */
class SeveralServersTest {
  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private final Warnings quiet = new Warnings();

  private final Simulation world = new Simulation();
  private final Instance a = world.join();

  @BeforeEach
  void settle() {
    world.run(BOUND);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void newcomerOnTheNewPrimaryLearnsOfAWriteThatWentToTheOldOne(boolean demoted) {
    Host old = world.failOver();
    old.replicaOf = demoted ? world.primary : null;
    Instance newcomer = world.join();
    world.step();
    newcomer.cache.get("key", key -> "old");
    a.cache.invalidate("key");
    world.step();
    assertThat(newcomer.cache.getIfPresent("key")).isEqualTo("old");

    world.run(BOUND.dividedBy(2));
    assertThat(newcomer.cache.getIfPresent("key")).isNull();
    assertThat(newcomer.clears()).isEqualTo(1);
  }

  @Test
  void meetingAPeerThatHasChangedNothingClearsNothing() {
    world.failOver();
    Instance newcomer = world.join();
    world.run(BOUND);
    assertThat(newcomer.protocol.stats().peerCount()).isEqualTo(1);
    assertThat(newcomer.clears()).isZero();
  }

  @Test
  void arrivalShowsAGapToAReaderThatTrustsTheFirstNumberItHears() throws FormatException {
    a.cache.invalidate("key");
    world.step();
    world.published.clear();
    a.reconnect();
    world.step();
    assertThat(MessageFormat.decode(world.published.get(0)))
        .isEqualTo(new Heartbeat(a.protocol.id, 0, 1, 0));
    assertThat(MessageFormat.decode(world.published.get(1)).sequence()).isEqualTo(1);
  }

  @Test
  void instanceThatCannotCheckItsServerNeverGivesUpOnAPeerThatLeftIt() {
    Instance b = world.join();
    world.run(BOUND);
    a.reachesAddress = false;
    world.failOver();
    world.run(world.peerTimeout.multipliedBy(3));
    a.cache.get("key", key -> "old");
    b.cache.invalidate("key");
    world.run(LIMIT);
    assertThat(a.cache.getIfPresent("key")).isNull();
  }

  @Test
  void failingChecksClearNothingWhileThePeersAreHeard() {
    Instance b = world.join();
    a.reachesAddress = false;
    b.reachesAddress = false;
    world.run(BOUND.multipliedBy(10));
    assertThat(a.clears() + b.clears()).isZero();
    assertThat(a.protocol.isSuspended()).isFalse();
  }

  @Test
  void forgottenPeerThatMissedNothingReturnsWithoutAClear() {
    Instance b = world.join();
    a.cache.invalidate("key");
    world.run(BOUND);
    a.cutOff();
    world.run(world.peerTimeout.multipliedBy(2));
    assertThat(b.protocol.stats().peerCount()).isZero();
    long before = b.clears();
    a.reconnect();
    world.run(BOUND);
    assertThat(b.protocol.stats().peerCount()).isEqualTo(1);
    assertThat(b.clears()).isEqualTo(before);
  }

  @Test
  void noMixtureOfFailoversAndDeploymentsBreaksTheBound() throws Exception {
    for (long seed = 0; seed < 30; seed++) {
      var random = new Random(seed);
      var chaos = new Simulation();
      chaos.join();
      chaos.keepBusy();
      for (int round = 0; round < 20; round++) {
        switch (random.nextInt(4)) {
          case 0 -> chaos.failOver();
          case 1 -> chaos.failOver().replicaOf = chaos.primary;
          default -> replaceAnInstance(chaos);
        }
        chaos.run(STEP.multipliedBy(1 + random.nextInt(40)));
      }
      assertThat(chaos.audit.worstStaleness()).as("seed %s", seed).isBetween(STEP, LIMIT);
    }
  }

  private static void replaceAnInstance(Simulation chaos) throws Exception {
    chaos.join();
    if (chaos.instances.size() > 3) {
      Instance oldest = chaos.instances.get(0);
      if (!oldest.host.equals(chaos.primary)) {
        // As the last check before a goodbye has it do.
        oldest.reconnect();
      }
      oldest.leave();
      oldest.cache.invalidateAll();
    }
  }
}
