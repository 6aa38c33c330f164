package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.SharedLevel.Found;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Removals;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** What a cache asks of a shared level and does with the answers, whatever the transport. */
class SharedLevelTest {
  private static final Duration LIFETIME = ofMinutes(10);

  private final FakeTicker ticker = new FakeTicker();
  private Level level = new Level();

  private static class Level implements SharedLevel<String, String>, Link.Listener<String> {
    final Map<String, Found<String>> values = new ConcurrentHashMap<>();
    final List<String> turns = new CopyOnWriteArrayList<>();
    volatile Runnable beforeHearing = () -> {};

    void hold(String value, Duration age) {
      values.put("k", new Found<>(value, age, LIFETIME.minus(age)));
    }

    @Override
    public CompletableFuture<Map<String, Answer<String>>> lookUp(
        Map<String, Duration> keys, Executor executor) {
      Map<String, Answer<String>> answers = new HashMap<>();
      keys.forEach(
          (key, tooOld) -> {
            Found<String> found = values.get(key);
            answers.put(
                key, found != null && found.age().compareTo(tooOld) < 0 ? found : turn(key));
          });
      return CompletableFuture.supplyAsync(() -> answers, executor);
    }

    private Turn<String> turn(String key) {
      var end = new CompletableFuture<String>();
      var unused = end.thenAccept(how -> turns.add(key + " " + how));
      return new Turn<>() {
        @Override
        public void loaded(String value, Set<String> tags, Duration lifetime) {
          end.complete(value + " " + tags + " " + lifetime);
        }

        @Override
        public void foundNothing() {
          end.complete("absent");
        }

        @Override
        public void giveUp() {
          end.complete("given up");
        }
      };
    }

    @Override
    public Duration lifetime() {
      return LIFETIME;
    }

    @Override
    public void onKey(String key) {
      onAll();
    }

    @Override
    public void onTag(String tag) {
      onAll();
    }

    @Override
    public void onAll() {
      Runnable once = beforeHearing;
      beforeHearing = () -> {};
      once.run();
      values.clear();
    }
  }

  private Cache<String, String> shared(Latchkey<? super String, ? super String> builder) {
    Cache<String, String> cache = builder.build();
    cache.policy().link(level, level);
    return cache;
  }

  private Latchkey<Object, Object> timed() {
    return Latchkey.newBuilder().ticker(ticker).executor(Runnable::run);
  }

  @Test
  void everyTurnIsEndedWithWhatBecameOfTheLoad() {
    Cache<String, String> cache =
        shared(timed().expireAfterWrite(ofMinutes(3)).tags((key, value) -> Set.of("t")));

    cache.get("a", key -> "1");
    cache.get("b", key -> null);
    assertThatThrownBy(() -> cache.get("c", HeldLoader::never)).isInstanceOf(AssertionError.class);
    await(cache.getAsync("d", key -> completedFuture("2")));
    cache.getAll(List.of("e"), keys -> Map.of("e", "3", "extra", "4"));

    assertThat(level.turns)
        .containsExactly("a 1 [t] PT3M", "b absent", "c given up", "d 2 [t] PT3M", "e 3 [t] PT3M");
    assertThat(cache.getIfPresent("extra")).isEqualTo("4");
  }

  @Test
  void bulkFailureKeepsWhatTheLevelHad() {
    Cache<String, String> cache = shared(Latchkey.newBuilder());
    level.hold("shared", Duration.ZERO);

    assertThatThrownBy(() -> cache.getAll(List.of("k", "other"), HeldLoader::never))
        .isInstanceOf(AssertionError.class);

    assertThat(cache.asMap()).isEqualTo(Map.of("k", "shared"));
    assertThat(level.turns).containsExactly("other given up");
  }

  @Test
  void copyExpiresWithTheOriginal() {
    Duration longer = ofMinutes(30);
    List<Latchkey<? super String, ? super String>> builders =
        List.of(
            timed().expireAfterWrite(LIFETIME),
            timed().expireAfterWrite(longer),
            timed().expireAfterWrite(LIFETIME).expireAfterAccess(ofMinutes(5)),
            timed().expireAfter(Expiry.creating((key, value) -> ofMinutes(5))));
    level.hold("v", ofMinutes(6));
    for (var builder : builders) {
      Cache<String, String> cache = shared(builder);
      assertThat(cache.get("k", HeldLoader::never)).isEqualTo("v");

      ticker.advance(ofMinutes(4).minusNanos(1));
      assertThat(cache.getIfPresent("k")).isEqualTo("v");
      ticker.advance(Duration.ofNanos(1));
      assertThat(cache.getIfPresent("k")).isNull();
    }
  }

  @Test
  void longerExpiryAtRunTimeProlongsNoValueBeyondTheLifetime() {
    Cache<String, String> cache = shared(timed().expireAfterWrite(LIFETIME));
    cache.get("k", key -> "v");

    cache.policy().expireAfterWrite().orElseThrow().setExpiresAfter(LIFETIME.multipliedBy(6));
    ticker.advance(LIFETIME);

    assertThat(cache.getIfPresent("k")).isNull();
  }

  @Test
  void entryThatABulkLoaderAddsEndsWithTheLifetime() {
    Cache<String, String> cache = shared(timed().expireAfterWrite(ofMinutes(30)));
    cache.getAll(List.of("asked"), keys -> Map.of("asked", "1", "extra", "2"));
    assertThat(cache.getIfPresent("extra")).isEqualTo("2");

    ticker.advance(LIFETIME);

    assertThat(cache.getIfPresent("extra")).isNull();
  }

  @Test
  void interruptedThreadLoadsForItselfAndKeepsItsFlag() {
    Cache<String, String> cache = shared(Latchkey.newBuilder());
    level.hold("shared", Duration.ZERO);

    Thread.currentThread().interrupt();
    try {
      assertThat(cache.policy().beginFill("k").lookUp()).isNull();
      assertThat(cache.get("k", key -> "own")).isEqualTo("own");
      assertThat(cache.getAll(List.of("a"), keys -> Map.of("a", "own"))).hasSize(1);
    } finally {
      assertThat(Thread.interrupted()).isTrue();
    }
  }

  @Test
  void timerEndsACopyWhoseDeadlineCannot() {
    Duration longer = ofMinutes(30);
    List<Latchkey<? super String, ? super String>> builders =
        List.of(
            Latchkey.newBuilder(),
            Latchkey.newBuilder().expireAfterAccess(longer),
            Latchkey.newBuilder().expireAfterAccess(longer).staleIfError(longer),
            Latchkey.newBuilder().expireAfterWrite(longer).refreshAfterWrite(ofMinutes(20)),
            Latchkey.newBuilder().expireAfter(Expiry.accessing((key, value) -> longer)));
    level.hold("v", LIFETIME.minus(ofMillis(30)));
    for (var builder : builders) {
      Cache<String, String> cache = shared(builder);
      assertThat(cache.get("k", HeldLoader::never)).isEqualTo("v");

      until(() -> cache.getIfPresent("k") == null);
    }
  }

  @Test
  void readThatBeganJustBeforeTheTimerDoesNotReviveTheCopy() {
    Map<Thread, Runnable> afterReading = new ConcurrentHashMap<>();
    Thread reader = Thread.currentThread();
    Set<Thread> timers = ConcurrentHashMap.newKeySet();
    Ticker slow =
        () -> {
          if (!Thread.currentThread().equals(reader)) {
            timers.add(Thread.currentThread());
          }
          long now = ticker.read();
          Runnable once = afterReading.remove(Thread.currentThread());
          if (once != null) {
            once.run();
          }
          return now;
        };
    Cache<String, String> cache =
        shared(
            Latchkey.newBuilder().ticker(slow).expireAfterAccess(LIFETIME).staleIfError(LIFETIME));
    level.hold("v", LIFETIME.minus(ofMillis(50)));
    cache.get("k", HeldLoader::never);

    afterReading.put(
        Thread.currentThread(),
        () -> {
          ticker.advance(ofMillis(1));
          until(() -> cache.policy().getIfPresentQuietly("k") == null);
          // A timer that had not finished would try again.
          until(() -> timers.stream().noneMatch(one -> one.getState() == Thread.State.RUNNABLE));
        });
    cache.getIfPresent("k");

    assertThat(cache.getIfPresent("k")).isNull();
  }

  @Test
  void timerSparesALaterValueAndReportsAnExpiry() {
    var removals = new Removals();
    Cache<String, String> cache = shared(timed().removalListener(removals));
    level.values.put("kept", new Found<>("old", Duration.ZERO, ofMillis(20)));
    cache.get("kept", HeldLoader::never);
    cache.put("kept", "written");
    level.hold("v", LIFETIME.minus(ofMillis(60)));
    cache.get("k", HeldLoader::never);

    until(() -> removals.heard.stream().anyMatch(heard -> heard.matches("k\\W.*EXPIRED.*")));

    assertThat(cache.asMap()).isEqualTo(Map.of("kept", "written"));
  }

  @Test
  void timersOfEvictedValuesDoNotPileUp() {
    Cache<String, String> cache = shared(Latchkey.newBuilder().maximumSize(0));
    WeakReference<String> first = keyOfALoad(cache);

    for (int i = 0; i < 3_000; i++) {
      cache.get("k" + i, key -> "v");
    }

    until(
        () -> {
          System.gc();
          return first.get() == null;
        });
    assertThat(cache.estimatedSize()).isZero();
  }

  private static WeakReference<String> keyOfALoad(Cache<String, String> cache) {
    String key = "x".repeat(9);
    cache.get(key, unused -> "v");
    return new WeakReference<>(key);
  }

  @Test
  void timedRefreshTakesANewerValueButNotTheSameOne() {
    Cache<String, String> cache = shared(timed().refreshAfterWrite(ofMinutes(2)));
    level.hold("first", ofMinutes(1));
    cache.get("k", HeldLoader::never);

    ticker.advance(ofMinutes(1));
    level.hold("second", Duration.ZERO);
    assertThat(cache.get("k", HeldLoader::never)).isEqualTo("second");

    ticker.advance(ofMinutes(2));
    level.hold("second", ofMinutes(2));
    assertThat(cache.get("k", key -> "third")).isEqualTo("third");
  }

  @Test
  void explicitRefreshAlwaysCallsTheLoader() {
    Cache<String, String> cache = shared(timed());
    level.hold("shared", Duration.ZERO);

    assertThat(await(cache.refresh("k", key -> "own"))).isEqualTo("own");
  }

  @Test
  void loadBetweenAChangeAndItsReportDoesNotFetchTheOldValueBack() {
    List<Consumer<Cache<String, String>>> changes =
        List.of(
            cache -> cache.invalidate("k"),
            cache -> cache.invalidateAll(List.of("k", "other")),
            cache -> cache.invalidateTag("t"),
            Cache::invalidateAll,
            cache -> cache.replaceAll(Map.of("other", "v")),
            cache -> cache.asMap().compute("k", (key, old) -> null),
            cache -> cache.update(List.of("k"), Map::clear));
    for (Consumer<Cache<String, String>> change : changes) {
      Cache<String, String> cache = shared(timed().tags((key, value) -> Set.of("t")));
      level.hold("old", Duration.ZERO);
      cache.get("k", HeldLoader::never);
      var between = new CompletableFuture<String>();
      level.beforeHearing =
          () -> between.complete(Call.start(() -> cache.get("k", key -> "new")).value());

      change.accept(cache);

      assertThat(between).isCompletedWithValue("new");
    }
  }

  @Test
  void timedOutLoadStopsAsking() {
    var asked = new CompletableFuture<Executor>();
    var lookup = new CompletableFuture<Map<String, SharedLevel.Answer<String>>>();
    level =
        new Level() {
          @Override
          public CompletableFuture<Map<String, Answer<String>>> lookUp(
              Map<String, Duration> keys, Executor executor) {
            asked.complete(executor);
            return lookup;
          }
        };
    Cache<String, String> cache = shared(Latchkey.newBuilder().loadTimeout(ofMillis(10)));
    assertThat(Call.failureOf(cache.getAsync("k", HeldLoader::never)))
        .isInstanceOf(WaitTimeoutException.class);

    await(asked).execute(() -> {});

    until(lookup::isCancelled);
  }

  @Test
  void fillSharesOnlyAfterALookUp() {
    Cache<String, String> cache = shared(Latchkey.newBuilder());
    level.hold("shared", Duration.ZERO);

    assertThat(cache.policy().beginFill("k").lookUp()).isEqualTo("shared");
    assertThat(cache.policy().beginFill("blind").store("1")).isTrue();
    Policy.Fill<String> fill = cache.policy().beginFill("asked");
    assertThat(await(fill.lookUpAsync())).isNull();
    assertThat(fill.store("2")).isTrue();
    assertThat(cache.policy().beginFill("forgotten").lookUp()).isNull();

    until(
        () -> {
          System.gc();
          return level.turns.size() == 2;
        });
    assertThat(level.turns).containsExactly("asked 2 [] PT10M", "forgotten given up");
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "shared", "blind", "1", "asked", "2"));
  }

  @Test
  void closedLinkIsAskedNoMore() {
    Cache<String, String> cache = Latchkey.newBuilder().build();
    level.hold("shared", Duration.ZERO);

    cache.policy().link(level, level).close();

    assertThat(cache.policy().beginFill("k").lookUp()).isNull();
    assertThat(cache.get("k", key -> "own")).isEqualTo("own");
  }

  @Test
  void weakKeysAreRefused() {
    assertThatIllegalStateException()
        .isThrownBy(() -> shared(Latchkey.newBuilder().weakKeys()))
        .withMessageContaining("weak keys");
  }
}
