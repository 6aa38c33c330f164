package dev.latchkey.redis;

import static dev.latchkey.redis.Simulation.BOUND;
import static dev.latchkey.redis.Simulation.LIMIT;
import static dev.latchkey.redis.Simulation.STEP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Message.Heartbeat;
import dev.latchkey.redis.Simulation.Instance;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How often, and how close together, five instances clear. On a fake clock. */
class NeedlessClearingTest {
  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private final Warnings quiet = new Warnings();

  private final Simulation world = new Simulation();
  private final Instance victim = world.join();
  private final List<Instance> survivors = Stream.generate(world::join).limit(4).toList();

  @BeforeEach
  void meet() {
    world.run(BOUND);
  }

  private long clearsOfSurvivors() {
    return survivors.stream().mapToLong(Instance::clears).sum();
  }

  /** Runs past the peer timeout, and returns how many survivors cleared in each step. */
  private List<Long> clearsByStep() {
    List<Long> counts = new ArrayList<>();
    for (long i = world.peerTimeout.multipliedBy(2).dividedBy(STEP); i > 0; i--) {
      long before = clearsOfSurvivors();
      world.step();
      counts.add(clearsOfSurvivors() - before);
    }
    assertThat(survivors).allMatch(one -> one.protocol.stats().peerCount() == 3);
    return counts;
  }

  @Test
  void killedInstanceCostsEachSurvivorTwoClearsAtTimesOfItsOwn() {
    victim.kill();
    assertThat(clearsByStep()).containsOnly(0L, 1L);
    assertThat(survivors).allMatch(one -> one.clears() == 2);
  }

  @Test
  void clearsForASilentInstanceAreSpreadToo() {
    victim.cutOff();
    assertThat(clearsByStep()).containsOnly(0L, 1L);
    assertThat(survivors).allMatch(one -> one.clears() >= 8);
  }

  @Test
  void instanceThatNeverShowedItsPresenceIsNotTakenForDead() {
    victim.showsPresence = false;
    survivors.forEach(Instance::reconnect);
    world.run(BOUND);
    assertBoundHoldsAfterHangingUp(BOUND.multipliedBy(5));
  }

  @Test
  void absenceFromANewServerIsNoProofOfDeath() {
    victim.cutOff();
    world.failOver();
    assertBoundHoldsAfterHangingUp(BOUND.multipliedBy(5));
  }

  @Test
  void writesWithinOneBoundOfAClosedConnectionAreCovered() {
    assertBoundHoldsAfterHangingUp(BOUND.multipliedBy(95).dividedBy(100));
  }

  private void assertBoundHoldsAfterHangingUp(Duration writing) {
    victim.hangUp();
    world.keepBusy();
    world.run(writing);
    world.afterEachStep = world.audit::read;
    world.run(BOUND.multipliedBy(2));
    assertThat(world.audit.worstStaleness()).isBetween(BOUND.dividedBy(4), LIMIT);
  }

  @Test
  void closedConnectionThatIsSoonReplacedClearsNoOtherInstance() {
    victim.hangUp();
    world.run(BOUND.multipliedBy(3).dividedBy(10));
    victim.reconnect();
    world.run(BOUND.multipliedBy(2));
    assertThat(clearsOfSurvivors()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 3, 4})
  void stallOfRedisForHalfTheBoundClearsNothing(int phase) {
    world.run(STEP.multipliedBy(phase));
    world.stall(BOUND.dividedBy(2));
    world.run(BOUND.multipliedBy(2));
    assertThat(clearsOfSurvivors()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 3, 4})
  void pauseOfOneInstanceForFourTenthsOfTheBoundClearsNothing(int phase) {
    world.run(STEP.multipliedBy(phase));
    world.instances.remove(victim);
    world.run(BOUND.multipliedBy(4).dividedBy(10));
    world.instances.add(victim);
    world.run(BOUND.multipliedBy(2));
    assertThat(clearsOfSurvivors()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 300})
  void rollingChangeOfTheBoundClearsNothing(int seconds) throws Exception {
    for (Instance old : List.copyOf(world.instances)) {
      world.join(Duration.ofSeconds(seconds));
      world.run(BOUND.multipliedBy(4));
      assertThat(world.instances).allMatch(one -> one.clears() == 0 && !one.protocol.isSuspended());
      old.leave();
    }
  }

  @Test
  void heartbeatsSlowDownAgainOnceTheDemandingPeerHasLeft() throws Exception {
    Instance demanding = world.join(BOUND.dividedBy(5));
    world.run(BOUND);
    demanding.leave();
    world.run(BOUND);
    world.published.clear();
    world.run(BOUND);
    assertThat(world.published).hasSize(5 * 20);
  }

  @Test
  void peerThatStatesNoBoundGetsHeartbeatsAsOftenAsItSendsThem() {
    UUID older = UUID.randomUUID();
    int beats = 50;
    for (long i = 1; i <= 2L * beats; i++) {
      if (i == beats) {
        world.published.clear();
      }
      var beat = new Heartbeat(older, 0, i * STEP.toNanos(), (i - 1) * STEP.toNanos());
      world.accept(world.primary, MessageFormat.encode(beat));
      world.step();
    }
    assertThat(world.published).hasSizeGreaterThanOrEqualTo(6 * beats);
  }
}
