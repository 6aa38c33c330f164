package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.redis.FleetMember.Release;
import dev.latchkey.redis.testing.RedisServer;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Three instances on a real Redis, under random reads and writes, go through deploys, crashes,
 * pauses and failovers. Every read is checked for staleness and age by {@link FleetSource}. After
 * each event the fleet must have stayed within its budget of scripts, must agree with the source,
 * and must again load a key once for all.
 *
 * <p>It runs each kind of event once, and goes on for {@code -Dfleet.seconds}. {@code -Dfleet.seed}
 * fixes the events, the settings and each thread's calls, though not how they interleave.
 */
@Tag("slow")
class RandomFleetTest {
  private static final long SEED = Long.getLong("fleet.seed", 25);
  private static final Duration LENGTH = Duration.ofSeconds(Long.getLong("fleet.seconds", 0));
  private static final int INSTANCES = 3;

  /** For polls and renewals, and for the clears that an event causes. */
  private static final int SCRIPTS_PER_SECOND = 300;

  private enum Event {
    DEPLOY,
    CRASH,
    REDIS_PAUSES,
    LINK_STALLS,
    WRITES_ARE_REFUSED,
    PRIMARY_DIES,
    PRIMARY_IS_REPLACED
  }

  @SuppressWarnings("UnusedVariable") // JUnit closes it.
  @AutoClose
  private final Warnings quiet = new Warnings();

  private final Random random = new Random(SEED);
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<FleetMember> members = new ArrayList<>();
  private Path folder;
  private Fleet fleet;
  private FleetSource source;
  private volatile RedisServer primary;
  private long scriptsOfFormerPrimaries;
  private int freshKeys;

  @BeforeEach
  void startServer(@TempDir Path folder) throws IOException {
    this.folder = folder;
    fleet = new Fleet(folder, "--repl-diskless-sync-delay", "0");
    primary = fleet.server;
    source = new FleetSource(fleet::now);
  }

  @AfterEach
  void stop() {
    members.forEach(FleetMember::askToStop);
    threads.shutdownNow();
    if (fleet != null) {
      fleet.close();
    }
  }

  @Test
  void fleetKeepsItsPromises() throws Exception {
    for (int i = 0; i < INSTANCES; i++) {
      members.add(newMember());
    }
    awaitHealth();
    long start = System.nanoTime();
    int rounds = 0;
    do {
      List<Event> events = Arrays.asList(Event.values());
      Collections.shuffle(events, random);
      for (Event event : events) {
        try {
          round(event);
          rounds++;
        } catch (Exception | AssertionError e) {
          throw new AssertionError(
              "Seed %s, round %s, %s: %s".formatted(SEED, rounds, event, members), e);
        }
      }
    } while (System.nanoTime() - start < LENGTH.toNanos());
    if (!LENGTH.isZero()) {
      System.out.printf("Seed %s: %s events, %s reads.%n", SEED, rounds, source.reads.sum());
    }
  }

  private FleetMember newMember() throws IOException {
    return new FleetMember(fleet, fleet.proxyTo(() -> primary.port()), source, Release.of(random));
  }

  private void round(Event event) throws Exception {
    long scripts = scripts();
    long budget = source.budget.sum();
    long start = System.nanoTime();
    source.allHaveBothTags(members.stream().allMatch(member -> member.release.bothTags()));
    members.forEach(member -> member.startTraffic(threads, random));
    passUpTo(400);
    bringAbout(event);
    passUpTo(400);
    for (FleetMember member : members) {
      member.stopTraffic();
    }

    fleet.assertWithin(
        FleetSource.BOUND,
        "all agree with the source",
        () -> members.stream().allMatch(FleetMember::agreesWithSource));
    awaitHealth();
    long seconds = 1 + Duration.ofNanos(System.nanoTime() - start).toSeconds();
    assertThat(scripts() - scripts)
        .as("scripts")
        .isLessThanOrEqualTo(source.budget.sum() - budget + seconds * SCRIPTS_PER_SECOND);
    eventually("the fleet is left alone for long enough to be measured", this::isFrugalWhenCalm);
  }

  private void bringAbout(Event event) throws Exception {
    int chosen = random.nextInt(INSTANCES);
    FleetMember victim = members.get(chosen);
    switch (event) {
      case DEPLOY, CRASH -> {
        if (event == Event.CRASH) {
          victim.link.stall();
          passUpTo(200);
        }
        victim.stopTraffic();
        source.allHaveBothTags(false);
        if (event == Event.CRASH) {
          victim.link.close();
        } else {
          assertThat(victim.redis.awaitConfirmed(LONG)).isTrue();
        }
        victim.redis.close();
        fleet.instances.removeIf(instance -> instance.redis().equals(victim.redis));
        members.set(chosen, newMember());
        members.get(chosen).startTraffic(threads, random);
      }
      case REDIS_PAUSES -> {
        primary.freeze();
        passUpTo(2_500);
        primary.thaw();
      }
      case LINK_STALLS -> {
        victim.link.stall();
        passUpTo(4_000);
        victim.link.heal();
        victim.link.hangUp();
      }
      case WRITES_ARE_REFUSED -> {
        primary.ask("CONFIG SET min-replicas-to-write 1");
        passUpTo(1_500);
        primary.ask("CONFIG SET min-replicas-to-write 0");
      }
      case PRIMARY_DIES, PRIMARY_IS_REPLACED -> failOver(event == Event.PRIMARY_DIES);
    }
  }

  /** The new primary has missed the last removals. */
  private void failOver(boolean dies) throws IOException {
    RedisServer old = primary;
    RedisServer replica = fleet.keep(old.newReplica(folder));
    replica.ask("REPLICAOF NO ONE");
    replica.ask("CONFIG RESETSTAT");
    passUpTo(300);
    primary = replica;
    if (!dies) {
      eventually("all have moved", () -> replica.subscribers() == INSTANCES);
    }
    scriptsOfFormerPrimaries += old.calls("evalsha");
    old.kill();
  }

  private long scripts() {
    return scriptsOfFormerPrimaries + primary.calls("evalsha");
  }

  private void passUpTo(int millis) {
    fleet.pass(Duration.ofMillis(millis / 8 + random.nextInt(millis - millis / 8)));
  }

  private void awaitHealth() throws InterruptedException {
    fleet.awaitExchange();
    for (FleetMember member : members) {
      eventually("it reaches the shared level", member.redis::isSharing);
      assertThat(member.redis.awaitConfirmed(Duration.ofSeconds(45))).isTrue();
    }
  }

  /**
   * Checks that misses on all instances cause one load, and what each kind of call costs. The clock
   * stands still, so nothing times out. Returns false if a late clear for the event came between.
   */
  private boolean isFrugalWhenCalm() throws Exception {
    awaitHealth();
    fleet.stopClock();
    try {
      List<Long> before = disturbances();
      boolean healthy = members.stream().allMatch(member -> member.redis.isSharing());
      int loads = loadsForMissesOnAll(source.freshKey(freshKeys++));
      String key = source.freshKey(freshKeys++);
      long miss = cost(0, cache -> cache.get(key, source::load));
      long hit = cost(1, cache -> cache.get(key, source::load));
      long localHit = cost(1, cache -> cache.get(key, source::load));
      if (!healthy || !before.equals(disturbances())) {
        return false;
      }
      assertThat(loads).as("loads for concurrent misses").isEqualTo(1);
      assertThat(List.of(miss, hit, localHit)).as("scripts").containsExactly(2L, 1L, 0L);
      return true;
    } finally {
      fleet.runClock();
    }
  }

  private List<Long> disturbances() {
    List<Long> counts = new ArrayList<>(List.of(primary.calls("unlink"), primary.calls("zcard")));
    for (FleetMember member : members) {
      RedisStats stats = member.redis.stats();
      counts.add(member.redis.isSharing() ? 1L : 0L);
      counts.addAll(List.of(stats.clearCount(), stats.reconnectCount(), stats.receivedCount()));
    }
    return counts;
  }

  private int loadsForMissesOnAll(String key) throws Exception {
    var loads = new AtomicInteger();
    long waits = waits();
    Function<String, String> loader =
        unused -> {
          loads.incrementAndGet();
          eventually("all have missed", () -> loads.get() + waits() - waits >= INSTANCES);
          return source.load(key);
        };
    List<Future<String>> calls = new ArrayList<>();
    members.forEach(member -> calls.add(threads.submit(() -> member.cache.get(key, loader))));
    for (Future<String> call : calls) {
      resultOf(call);
    }
    return loads.get();
  }

  private long waits() {
    return members.stream().mapToLong(member -> member.redis.stats().turnWaitCount()).sum();
  }

  private long cost(int member, Consumer<Cache<String, String>> call) {
    awaitSilence();
    long before = scripts();
    call.accept(members.get(member).cache);
    awaitSilence();
    return scripts() - before;
  }

  private void awaitSilence() {
    eventually(
        "every script is answered", () -> members.stream().allMatch(one -> one.redis.isIdle()));
  }
}
