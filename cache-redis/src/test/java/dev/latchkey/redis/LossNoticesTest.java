package dev.latchkey.redis;

import static dev.latchkey.redis.Simulation.BOUND;
import static dev.latchkey.redis.Simulation.LIMIT;
import static dev.latchkey.redis.Simulation.STEP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Simulation.Instance;
import java.time.Duration;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Who is told that Redis may hold old values, and who is spared. On a fake clock. */
class LossNoticesTest {
  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private final Warnings quiet = new Warnings();

  private final Simulation world = new Simulation();
  private final Instance a = world.join();
  private final Instance b = world.join();

  @BeforeEach
  void growOld() {
    world.run(BOUND.multipliedBy(3));
  }

  private static boolean clearedWithin(Instance instance, Duration time) {
    return instance.protocol.receiver.hasClearedSharedLevelWithin(time.toNanos());
  }

  @Test
  void instanceThatStartsAfterACrashIsToldInTime() {
    a.kill();
    Instance newcomer = world.join();

    world.run(BOUND.dividedBy(4));
    assertThat(clearedWithin(newcomer, BOUND)).isFalse();
    world.run(LIMIT.minus(BOUND.dividedBy(4)));

    assertThat(clearedWithin(newcomer, BOUND)).isTrue();
    assertThat(newcomer.clears()).as("of caches that are only linked").isZero();
  }

  @Test
  void instanceThatStartsAfterAFailoverIsToldOnlyOnce() {
    world.failOver();
    Instance newcomer = world.join();
    a.reconnect();
    world.run(STEP.multipliedBy(3));
    assertThat(clearedWithin(newcomer, BOUND)).isTrue();

    b.reconnect();
    world.run(STEP.multipliedBy(3));

    assertThat(clearedWithin(newcomer, STEP.multipliedBy(3))).isFalse();
  }

  @Test
  void writerThatReachesTheNewPrimaryOnlyToLeaveStillTells() throws Exception {
    b.leave();
    world.failOver();
    Instance newcomer = world.join();
    a.cache.invalidate("key");
    world.step();

    a.host = world.primary;
    a.protocol.sender.arrive(a);
    a.leave();
    world.step();

    assertThat(clearedWithin(newcomer, BOUND)).isTrue();
  }

  @Test
  void olderInstanceIsSparedAnothersReconnect() {
    a.cache.invalidate("key");
    world.step();
    a.reconnect();
    world.run(BOUND);

    assertThat(clearedWithin(a, BOUND)).isTrue();
    assertThat(clearedWithin(b, BOUND)).isFalse();
  }
}
