package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Makes each piece of user code misbehave in each way, at random moments of a random workload.
 * Afterwards no lock or load may be left, the structures must agree, and each value that was ever
 * seen in the cache must have been reported removed exactly once.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FaultTest {
  private static final Logger LOG = Logger.getLogger("dev.latchkey");
  private static final int KEYS = 30;

  enum Site {
    LOADER,
    WEIGHER,
    EXPIRY,
    TAGS,
    LISTENER,
    TICKER,
    EXECUTOR,
    SCHEDULER,
    HASH_CODE,
    EQUALS,
    COMPARE_TO
  }

  enum Fault {
    THROWS,
    THROWS_ERROR,
    /** Waits for another thread that needs every internal lock. */
    BLOCKS,
    CALLS_BACK
  }

  private static final class Planted extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  private static final class PlantedError extends Error {
    private static final long serialVersionUID = 1;
  }

  private final class Key implements Comparable<Key> {
    final int id;

    Key(int id) {
      this.id = id;
    }

    @Override
    public int hashCode() {
      return at(Site.HASH_CODE, id % 2);
    }

    @Override
    public boolean equals(Object other) {
      return at(Site.EQUALS, other instanceof Key key && key.id == id);
    }

    @Override
    public int compareTo(Key other) {
      return at(Site.COMPARE_TO, Integer.compare(id, other.id));
    }
  }

  private final FakeTicker ticker = new FakeTicker();
  private final Random random = new Random(1);
  private final List<Integer> reported = new ArrayList<>();
  private Cache<Key, Integer> cache;
  private Runnable ring = () -> {};
  private Site site;
  private Fault fault;
  private boolean armed;
  private int faults;
  private int serial;

  @BeforeAll
  static void silenceTheLog() {
    LOG.setLevel(Level.OFF);
  }

  @AfterAll
  static void restoreTheLog() {
    LOG.setLevel(null);
  }

  /** A key's equals and compareTo do run under a lock, so they may not block. */
  static Stream<Object[]> faults() {
    return Stream.of(Site.values())
        .flatMap(
            site ->
                Stream.of(Fault.values())
                    .filter(fault -> fault != Fault.BLOCKS || !isUnderLock(site))
                    .map(fault -> new Object[] {site, fault}));
  }

  private static boolean isUnderLock(Site site) {
    return site == Site.EQUALS || site == Site.COMPARE_TO;
  }

  @ParameterizedTest
  @MethodSource("faults")
  void nothingHangsLeaksOrIsLost(Site site, Fault fault) {
    this.site = site;
    this.fault = fault;
    cache = new LocalCache<>(settings());
    Set<Integer> seen = new HashSet<>();
    for (int step = 0; step < 1_500; step++) {
      armed = true;
      try {
        act();
      } catch (RuntimeException | PlantedError thrown) {
        assertExpected(thrown);
      }
      armed = false;
      seen.addAll(cache.asMap().values());
      if (step % 25 == 0) {
        Invariants.check(cache);
      }
    }
    cache.invalidateAll();
    assertThat(faults).isPositive();
    assertThat(reported).doesNotHaveDuplicates();
    assertThat(new HashSet<>(reported).containsAll(seen)).isTrue();
    assertThat(cache.stats().activeLoads() + cache.stats().waitingCallers()).isZero();
  }

  /** A call back can close a cycle, or from under a lock be refused as re-entry. */
  private void assertExpected(Throwable thrown) {
    Throwable cause = thrown instanceof CompletionException ? thrown.getCause() : thrown;
    if (fault == Fault.CALLS_BACK) {
      assertThat(cause)
          .isInstanceOf(isUnderLock(site) ? IllegalStateException.class : LoadCycleException.class);
    } else {
      assertThat(cause).isInstanceOfAny(Planted.class, PlantedError.class);
    }
  }

  private Settings<Key, Integer> settings() {
    Settings<Key, Integer> settings = new Settings<>();
    settings.segments = 1;
    settings.recordStats = true;
    settings.maximum = 2 * KEYS - 15;
    settings.refreshAfterWrite = Duration.ofSeconds(20).toNanos();
    settings.staleIfError = Duration.ofSeconds(5).toNanos();
    settings.firstBackoff = settings.longestBackoff = Duration.ofSeconds(1).toNanos();
    settings.weigher = (key, value) -> at(Site.WEIGHER, 2);
    settings.expiry =
        Expiry.accessing((key, value) -> at(Site.EXPIRY, Duration.ofSeconds(value % 90)));
    settings.tags = (key, value) -> at(Site.TAGS, Set.of("tag" + value % 20));
    settings.listener = (key, value, cause) -> at(Site.LISTENER, reported.add(value));
    settings.ticker = () -> at(Site.TICKER, ticker.read());
    settings.executor = task -> at(Site.EXECUTOR, task).run();
    settings.scheduler =
        (executor, task, delay, unit) -> {
          ring = task;
          return at(Site.SCHEDULER, null);
        };
    return settings;
  }

  private void act() {
    Key key = key();
    Key other = key();
    switch (random.nextInt(16)) {
      case 0, 1 -> cache.put(key, serial++);
      case 2 -> cache.getIfPresent(key);
      case 3, 4 -> cache.get(key, this::load);
      case 5 -> cache.get(key, this::load, Wait.atMost(Duration.ofHours(1)));
      case 6 -> cache.getAll(List.of(key, other), keys -> Map.of(key, load(key)));
      case 7 -> cache.getAsync(key, unused -> CompletableFuture.completedFuture(load(key))).join();
      case 8 -> cache.refresh(key, this::load, RefreshMode.READERS_WAIT).join();
      case 9 -> cache.invalidate(key);
      case 10 -> cache.asMap().compute(key, (unused, old) -> load(key));
      case 11 ->
          cache.update(
              List.of(key, other),
              map -> List.of(key, other).forEach(each -> map.put(each, load(each))));
      case 12 -> cache.invalidateTag("tag" + random.nextInt(20));
      case 13 -> {
        try (Snapshot<Key, Integer> snapshot = cache.snapshot()) {
          cache.put(key, serial++);
          cache.replaceAll(random.nextInt(8) == 0 ? Map.of(key, serial++) : renewed(snapshot));
        }
      }
      default -> {
        ticker.advanceSeconds(1);
        ring.run();
      }
    }
  }

  private Map<Key, Integer> renewed(Map<Key, Integer> entries) {
    Map<Key, Integer> renewed = new HashMap<>();
    entries.keySet().forEach(key -> renewed.put(key, serial++));
    return renewed;
  }

  private Key key() {
    return new Key(random.nextInt(KEYS));
  }

  private Integer load(Key key) {
    return at(Site.LOADER, serial++);
  }

  /** Returns the result, unless it is this site's turn to misbehave. */
  private <T> T at(Site here, T result) {
    if (!armed || here != site || random.nextInt(isUnderLock(site) ? 30 : 6) != 0) {
      return result;
    }
    faults++;
    armed = false;
    try {
      switch (fault) {
        case THROWS -> throw new Planted();
        case THROWS_ERROR -> throw new PlantedError();
        case BLOCKS -> Call.run(this::takeEveryInternalLock).value();
        case CALLS_BACK -> act();
      }
    } finally {
      armed = true;
    }
    return result;
  }

  private void takeEveryInternalLock() {
    cache.snapshot().close();
    cache.policy().eviction().orElseThrow().hottest(1);
  }
}
