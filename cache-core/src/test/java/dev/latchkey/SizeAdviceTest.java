package dev.latchkey;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Predictions are held against real caches of those sizes, on the same traffic. */
class SizeAdviceTest {
  private static final int MAXIMUM = 5_000;
  private static final int REQUESTS = 150_000;

  /** The promised accuracy. Each cache samples at random, so the mean of three is held to it. */
  private static final double TOLERANCE = 0.03;

  private interface Request {
    void send(Cache<Integer, Integer> cache, int key, int number);
  }

  /** A request takes a millisecond. */
  private enum Traffic {
    LOADS(builder -> builder, Traffic::load),
    LOOKS_ASIDE(
        builder -> builder,
        (cache, key, number) -> {
          if (cache.getIfPresent(key) == null) {
            cache.put(key, key);
          }
        }),
    NEVER_STORES_WHAT_IT_MISSED(
        builder -> builder,
        (cache, key, number) -> {
          cache.put(number, number);
          cache.getIfPresent(number - key / 16);
        }),
    WEIGHTED(
        builder -> builder.weigher((Integer key, Integer value) -> 1 << key % 5), Traffic::load),
    EXPIRES_AFTER_WRITE(builder -> builder.expireAfterWrite(ofSeconds(8)), Traffic::load),
    EXPIRES_AFTER_ACCESS(builder -> builder.expireAfterAccess(ofSeconds(12)), Traffic::load),
    INVALIDATES_KEYS(
        builder -> builder,
        (cache, key, number) -> {
          load(cache, key, number);
          if (number % 3 == 0) {
            cache.invalidate(number * 7 % 10_000);
          }
        }),
    INVALIDATES_TAGS(
        builder -> builder.tags((Integer key, Integer value) -> Set.of("group " + key % 20)),
        (cache, key, number) -> {
          load(cache, key, number);
          if (number % 500 == 0) {
            cache.invalidateTag("group " + number / 500 % 20);
          }
        }),
    IS_REPLACED(
        builder -> builder,
        (cache, key, number) -> {
          load(cache, key, number);
          if (number % 10_000 == 0) {
            cache.replaceAll(Map.of(1, 1));
          }
        });

    @SuppressWarnings("ImmutableEnumChecker")
    private final UnaryOperator<Latchkey<Integer, Integer>> settings;

    @SuppressWarnings("ImmutableEnumChecker")
    private final Request request;

    Traffic(UnaryOperator<Latchkey<Integer, Integer>> settings, Request request) {
      this.settings = settings;
      this.request = request;
    }

    private static void load(Cache<Integer, Integer> cache, int key, int number) {
      cache.get(key, k -> number);
    }

    Cache<Integer, Integer> play(double factor) {
      var nanos = new AtomicLong();
      Latchkey<Integer, Integer> builder =
          settings.apply(Latchkey.newBuilder().ticker(nanos::get).removalListener(IGNORE));
      long maximum = (long) (factor * MAXIMUM);
      Cache<Integer, Integer> cache =
          (this == WEIGHTED ? builder.maximumWeight(6 * maximum) : builder.maximumSize(maximum))
              .executor(Runnable::run)
              .recordSizeAdvice()
              .build();
      var random = new Random(1);
      for (int number = 0; number < REQUESTS; number++) {
        nanos.addAndGet(1_000_000);
        request.send(cache, (int) (60_000 * Math.pow(random.nextDouble(), 4)), number);
      }
      return cache;
    }
  }

  private static final RemovalListener<Integer, Integer> IGNORE = (key, value, cause) -> {};

  private static Policy.Eviction<?, ?> bound(Cache<?, ?> cache) {
    return cache.policy().eviction().orElseThrow();
  }

  private static void loop(Cache<Integer, Integer> cache, int keys, int requests) {
    IntStream.range(0, requests).forEach(number -> cache.get(number % keys, key -> key));
  }

  @Test
  void predictsTheHitRateOfAWeightedCache() {
    predictsTheHitRateOfRealCaches(Traffic.WEIGHTED);
  }

  @Tag("slow")
  @ParameterizedTest
  @EnumSource(names = "WEIGHTED", mode = EnumSource.Mode.EXCLUDE)
  void predictsTheHitRateOfRealCaches(Traffic traffic) {
    List<Cache<Integer, Integer>> caches = Stream.generate(() -> traffic.play(1)).limit(3).toList();
    Cache<Integer, Integer> cache = caches.get(0);
    assertThat(bound(cache).hitRateAt(1).orElseThrow())
        .isCloseTo(cache.stats().hitRate(), within(1e-9));
    for (double factor : new double[] {0.25, 3}) {
      assertThat(
              caches.stream().mapToDouble(c -> bound(c).hitRateAt(factor).orElseThrow()).sum() / 3)
          .as("at %s times the size", factor)
          .isCloseTo(traffic.play(factor).stats().hitRate(), within(TOLERANCE));
    }
  }

  @Test
  void cacheThatMissesOnlyByExpiryIsNotToldToGrow() {
    Cache<Integer, Integer> cache = Traffic.EXPIRES_AFTER_WRITE.play(2);
    assertThat(cache.stats().removalCount(RemovalCause.SIZE)).isZero();
    assertThat(bound(cache).hitRateAt(4).orElseThrow())
        .isLessThan(0.5)
        .isCloseTo(cache.stats().hitRate(), within(0.002));
  }

  @Test
  void isEmptyUntilItHasSeenEnoughAndAgainAfterAResize() {
    Cache<Integer, Integer> cache =
        Latchkey.newBuilder().maximumSize(MAXIMUM).recordSizeAdvice().recordStats().build();
    loop(cache, 3 * MAXIMUM, 1_000);
    assertThat(bound(cache).hitRateAt(2)).isEmpty();
    loop(cache, 3 * MAXIMUM, 30 * MAXIMUM);
    assertThat(bound(cache).hitRateAt(4).orElseThrow()).isGreaterThan(0.8);

    bound(cache).setMaximum(MAXIMUM);
    assertThat(bound(cache).hitRateAt(4)).isPresent();
    bound(cache).setMaximum(MAXIMUM / 2);
    assertThat(bound(cache).hitRateAt(4)).isEmpty();
    loop(cache, 3 * MAXIMUM, 30 * MAXIMUM);
    assertThat(bound(cache).hitRateAt(4).orElseThrow()).isBetween(0.45, 0.75);
  }

  @Test
  void isEmptyWhenOffAndWithoutAMaximumGivesOnlyStatistics() {
    Cache<Integer, Integer> off = Latchkey.newBuilder().maximumSize(10).recordStats().build();
    loop(off, 20, 20_000);
    assertThat(bound(off).hitRateAt(2)).isEmpty();

    Cache<Integer, Integer> unbounded = Latchkey.newBuilder().recordSizeAdvice().build();
    loop(unbounded, 20, 100);
    assertThat(unbounded.stats().hitCount()).isEqualTo(80);
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 1, 50, Long.MAX_VALUE})
  void givesRatesAtAnyMaximum(long maximum) {
    Cache<Integer, Integer> cache =
        Latchkey.newBuilder().maximumSize(maximum).recordSizeAdvice().build();
    loop(cache, 100, 20_000);
    double[] rates =
        IntStream.rangeClosed(1, 16)
            .mapToDouble(quarters -> bound(cache).hitRateAt(quarters / 4.0).orElseThrow())
            .map(rate -> Math.rint(rate * 1e9) / 1e9)
            .toArray();
    assertThat(rates).isSorted();
    assertThat(rates[0]).isNotNegative();
    assertThat(rates[15]).isLessThanOrEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(doubles = {0.24, 4.01, 0, -1, Double.NaN, Double.POSITIVE_INFINITY})
  void factorOutOfRangeIsRefused(double factor) {
    Cache<?, ?> cache = Latchkey.newBuilder().maximumSize(10).recordSizeAdvice().build();
    assertThatIllegalArgumentException()
        .isThrownBy(() -> bound(cache).hitRateAt(factor))
        .withMessageContaining("from 0.25 to 4");
  }
}
