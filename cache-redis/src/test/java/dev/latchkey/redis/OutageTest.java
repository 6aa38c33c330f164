package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.redis.Fleet.Instance;
import dev.latchkey.redis.RedisInvalidation.State;
import io.lettuce.core.KillArgs;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;

/** Three instances on a real server keep writing and reading while their links fail. */
class OutageTest {
  private static final Duration BOUND = Duration.ofSeconds(2);

  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private static final Warnings QUIET = new Warnings();

  @AutoClose private Fleet fleet;
  private Audit audit;

  @BeforeEach
  void startServer(@TempDir Path folder) throws IOException {
    fleet = new Fleet(folder);
    audit = new Audit(fleet::now);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void killedConnections() throws IOException {
    fleet.startThree(BOUND);
    var commands = fleet.commands();
    for (KillArgs victims :
        new KillArgs[] {KillArgs.Builder.typePubsub(), KillArgs.Builder.typeNormal().skipme()}) {
      long[] before = fleet.instances.stream().mapToLong(OutageTest::reconnects).toArray();
      assertThat(commands.clientKill(victims)).isPositive();
      for (int i = 0; i < before.length; i++) {
        int index = i;
        workUntil("a reconnect", () -> reconnects(fleet.instances.get(index)) > before[index]);
      }
    }
    assertRecovery();
    eventually("the old connections are closed", () -> commands.clientList().lines().count() == 7);
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void restartedServer() throws IOException {
    fleet.startThree(BOUND);
    fleet.server.kill();
    workFor(BOUND.multipliedBy(11).dividedBy(10));
    assertThat(caches()).noneMatch(OutageTest::stores);

    fleet.server.start();
    assertRecovery();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void silentlyStalledLink() throws IOException {
    fleet.startThree(BOUND);
    Instance stalled = fleet.instances.get(0);
    stalled.link().stall();
    // Long enough that the others must clear more than once for the writes they cannot hear.
    workFor(BOUND.multipliedBy(2));
    assertThat(stalled.redis().state()).isEqualTo(State.SUSPENDED);
    assertThat(stores(stalled.cache())).isFalse();

    stalled.link().heal();
    assertRecovery();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void silentlyStalledSubscription() throws IOException {
    fleet.startThree(BOUND);
    Instance deaf = fleet.instances.get(0);
    long before = reconnects(deaf);
    deaf.link().stallSubscriptions();
    workUntil("a reconnect", () -> reconnects(deaf) > before);
    assertRecovery();
  }

  @Test
  @Execution(ExecutionMode.CONCURRENT)
  void startWhileRedisIsDown() throws IOException {
    fleet.server.kill();
    for (int i = 0; i < 3; i++) {
      fleet.start(builder -> builder.maxStaleness(BOUND));
    }
    workUntil(
        "suspension",
        () -> fleet.instances.stream().allMatch(one -> one.redis().state() == State.SUSPENDED));

    fleet.server.start();
    assertRecovery();
  }

  private static long reconnects(Instance instance) {
    return instance.redis().stats().reconnectCount();
  }

  /** All connect again, store again, and hear each other's writes; and none was ever too stale. */
  private void assertRecovery() {
    workUntil("recovery", fleet::isWhole);
    eventually("every cache stores", () -> caches().stream().allMatch(OutageTest::stores));
    work();
    eventually(
        "the last writes arrive",
        () -> {
          fleet.waitAt(audit.oldest() + BOUND.toNanos());
          return audit.read();
        });
    fleet.runClock();
    assertThat(audit.worstStaleness()).isLessThanOrEqualTo(BOUND);
  }

  private static boolean stores(Cache<Object, Object> cache) {
    cache.get("probe", key -> "value");
    return cache.getIfPresent("probe") != null;
  }

  private void workFor(Duration time) {
    long end = fleet.now() + time.toNanos();
    workUntil("the time has passed", () -> fleet.now() >= end);
  }

  private void workUntil(String what, BooleanSupplier done) {
    eventually(
        what,
        () -> {
          work();
          return done.getAsBoolean();
        });
  }

  private void work() {
    audit.read();
    audit.write(caches());
    fleet.waitAt(audit.oldest() + BOUND.toNanos());
  }

  private List<Cache<Object, Object>> caches() {
    return fleet.instances.stream().map(Instance::cache).toList();
  }
}
