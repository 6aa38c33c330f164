package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Expiry is exact, on a clock that wraps. {@link ModelTest} mixes it with everything else. */
class ExpiryTest extends CacheTest {
  private static final Duration NANO = Duration.ofNanos(1);

  /** One lifetime from each write, and another from each read. */
  record Fixed(Duration written, Duration read) implements Expiry<Object, Object> {
    @Override
    public long expireAfterCreate(Object key, Object value, long now) {
      return written.toNanos();
    }

    @Override
    public long expireAfterUpdate(Object key, Object value, long now, long left) {
      return written.toNanos();
    }

    @Override
    public long expireAfterRead(Object key, Object value, long now, long left) {
      return read.toNanos();
    }
  }

  /** Notes what is scheduled, and leaves running it to the test. */
  private static final class RecordingScheduler extends ScheduledThreadPoolExecutor {
    Runnable task;
    long delay;

    RecordingScheduler() {
      super(0);
    }

    @Override
    public ScheduledFuture<?> schedule(Runnable command, long delay, TimeUnit unit) {
      this.task = command;
      this.delay = unit.toNanos(delay);
      return null;
    }
  }

  private void assertLivesFor(Duration lifetime) {
    ticker.advance(lifetime.minus(NANO));
    assertThat(cache.policy().getIfPresentQuietly("a")).isNotNull();
    ticker.advance(NANO);
    assertThat(cache.asMap().containsKey("a")).isFalse();
    cache.cleanUp();
    assertThat(removals.heard).last().asString().endsWith("EXPIRED");
  }

  @Test
  void readsDoNotPostponeExpiryAfterWrite() {
    useDirect(builder -> builder.expireAfterWrite(MINUTE));
    cache.put("a", "1");
    ticker.advanceSeconds(20);
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
    assertThat(cache.policy().expireAfterWrite().orElseThrow().ageOf("a"))
        .hasValue(Duration.ofSeconds(20));
    assertLivesFor(Duration.ofSeconds(40));
  }

  @Test
  void readsPostponeExpiryAfterAccessUpToTheWriteLimit() {
    useDirect(
        builder -> builder.expireAfterAccess(MINUTE).expireAfterWrite(Duration.ofSeconds(130)));
    cache.put("a", "1");
    for (int i = 0; i < 2; i++) {
      ticker.advanceSeconds(50);
      assertThat(cache.policy().expireAfterAccess().orElseThrow().ageOf("a"))
          .hasValue(Duration.ofSeconds(50));
      assertThat(cache.getIfPresent("a")).isEqualTo("1");
    }
    assertLivesFor(Duration.ofSeconds(30));
  }

  @Test
  void perEntryLifetimeCanBeShortenedByAReadOrByThePolicy() {
    useDirect(builder -> builder.expireAfter(new Fixed(HOUR, MINUTE)));
    cache.put("a", "1");
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
    assertLivesFor(MINUTE);

    Policy.VarExpiration<String, String> lifetimes = cache.policy().expireVariably().orElseThrow();
    assertThat(lifetimes.put("a", "2", Duration.ofDays(9))).isNull();
    assertThat(lifetimes.putIfAbsent("a", "3", MINUTE)).isEqualTo("2");
    assertThat(lifetimes.getExpiresAfter("a")).hasValue(Duration.ofDays(9));
    lifetimes.setExpiresAfter("a", Duration.ofSeconds(5));
    assertLivesFor(Duration.ofSeconds(5));
  }

  @Test
  void lifetimeFromCreationSurvivesAnUpdate() {
    useDirect(builder -> builder.expireAfter(Expiry.creating((key, value) -> MINUTE)));
    cache.put("a", "1");
    ticker.advanceSeconds(45);
    cache.put("a", "2");
    assertLivesFor(Duration.ofSeconds(15));
  }

  @Test
  void zeroLifetimeStoresNothingVisibleButStillLoads() {
    useDirect(builder -> builder.expireAfterWrite(Duration.ZERO));
    assertThat(cache.get("a", key -> "1")).isEqualTo("1");
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");
  }

  @Test
  void enormousDurationsDoNotOverflow() {
    Duration forever = ChronoUnit.FOREVER.getDuration();
    useDirect(
        builder ->
            builder
                .expireAfterWrite(forever)
                .expireAfterAccess(forever)
                .staleIfError(forever)
                .refreshAfterWrite(forever));
    cache.put("a", "1");
    for (int i = 0; i < 4; i++) {
      ticker.advance(Duration.ofDays(365 * 50));
      cache.cleanUp();
      assertThat(cache.get("a", HeldLoader::never)).isEqualTo("1");
    }
  }

  @Test
  void writesAloneRemoveWhatHasExpired() {
    use(builder -> builder.expireAfterWrite(MINUTE));
    IntStream.range(0, 10_000).forEach(i -> cache.put("key" + i, "1"));
    ticker.advance(HOUR);
    IntStream.range(0, 1_000).forEach(i -> cache.put("busy", "1"));
    assertThat(cache.estimatedSize()).isEqualTo(1);
  }

  @Test
  void schedulerRemovesPromptlyAndThenRests() {
    RecordingScheduler scheduler = new RecordingScheduler();
    useDirect(
        builder ->
            builder
                .expireAfter(Expiry.writing((key, value) -> key.equals("late") ? HOUR : MINUTE))
                .scheduler(scheduler));
    long start = ticker.read();
    cache.put("late", "1");
    cache.put("soon", "2");
    List<Duration> removedAfter = new ArrayList<>();
    for (int rings = 0; scheduler.task != null; rings++) {
      assertThat(rings).isLessThan(20);
      Runnable task = scheduler.task;
      scheduler.task = null;
      ticker.advance(Duration.ofNanos(scheduler.delay));
      task.run();
      if (removals.heard.size() > removedAfter.size()) {
        removedAfter.add(Duration.ofNanos(ticker.read() - start));
      }
    }
    assertThat(removedAfter).hasSize(2);
    assertThat(removedAfter.get(0)).isBetween(MINUTE, MINUTE.plusMillis(6));
    assertThat(removedAfter.get(1)).isBetween(HOUR, HOUR.plusMillis(6));
  }

  @Test
  void defaultClockIsExactAndTheCoarseOneNeverRunsAheadOrBackwards() {
    long before = System.nanoTime();
    assertThat(Ticker.systemTicker().read() - before).isBetween(0L, System.nanoTime() - before);
    Ticker coarse = Ticker.coarse(Duration.ofMillis(1));
    long first = coarse.read();
    assertThat(first - before).isNotNegative();
    Call.until(() -> coarse.read() != first);
    long second = coarse.read();
    assertThat(second - first).isBetween(1L, System.nanoTime() - first);
  }

  @Test
  void ageSinceAccessIsRightWhateverElseIsSet() {
    for (int others = 0; others < 3; others++) {
      var builder = builder().expireAfterAccess(MINUTE);
      cache =
          (others == 0
                  ? builder
                  : others == 1
                      ? builder.jitter(0.5)
                      : builder.expireAfterWrite(Duration.ofSeconds(20)))
              .build();
      cache.put("a", "1");
      ticker.advanceSeconds(5);
      cache.getIfPresent("a");
      ticker.advanceSeconds(7);
      assertThat(cache.policy().expireAfterAccess().orElseThrow().ageOf("a"))
          .contains(Duration.ofSeconds(7));
    }
  }

  @Test
  void expiryIsGivenTheKeyOfTheCallAndNotTheStoredOne() {
    List<Object> seen = new ArrayList<>();
    Cache<List<String>, String> lists =
        builder()
            .expireAfter(Expiry.accessing((key, value) -> seen.add(key) ? HOUR : MINUTE))
            .build();
    List<Consumer<List<String>>> calls =
        List.of(
            key -> lists.put(key, "1"),
            key -> lists.put(key, "2"),
            lists::getIfPresent,
            key -> lists.get(key, same -> "3"),
            key -> lists.getAllPresent(List.of(key)),
            key -> lists.getAll(List.of(key), keys -> Map.of()),
            key -> lists.asMap().putIfAbsent(key, "3"),
            key -> lists.asMap().computeIfAbsent(key, same -> "3"),
            key -> lists.asMap().merge(key, "3", String::concat));

    for (Consumer<List<String>> call : calls) {
      List<String> key = new ArrayList<>();
      seen.clear();
      call.accept(key);
      assertThat(seen).singleElement().isSameAs(key);
    }
  }
}
