package dev.latchkey;

import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;

import java.time.Duration;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** The builder's settings, how they combine, and the ready-made tickers and weighers. */
class BuilderTest {
  private static final Duration MINUTE = Duration.ofMinutes(1);

  private static final Map<String, UnaryOperator<Latchkey<Object, Object>>> SETTINGS =
      Map.of(
          "weakKeys", Latchkey::weakKeys,
          "weakValues", Latchkey::weakValues,
          "softValues", Latchkey::softValues,
          "closer", builder -> builder.closer(value -> {}),
          "evictionListener", builder -> builder.evictionListener((key, value, cause) -> {}),
          "refreshAfter", builder -> builder.refreshAfter((key, value) -> MINUTE),
          "refreshAfterWrite", builder -> builder.refreshAfterWrite(1, MINUTES),
          "refreshInBatches", builder -> builder.refreshInBatches(10, MINUTE),
          "maximumRefreshes", builder -> builder.maximumRefreshes(1),
          "recordStats", builder -> builder.recordStats(ConcurrentStatsCounter::new));

  private static void assertRefused(String first, String second) {
    Latchkey<Object, Object> builder = SETTINGS.get(first).apply(Latchkey.newBuilder());
    String before = builder.toString();
    assertThatIllegalStateException()
        .isThrownBy(() -> assertThat(SETTINGS.get(second).apply(builder)).isNull())
        .withMessageContainingAll(first, second);
    assertThat(builder).hasToString(before);
  }

  private static void assertContradict(String one, String other) {
    assertRefused(one, other);
    assertRefused(other, one);
  }

  @Test
  void noSettingCanBeGivenTwice() {
    SETTINGS.keySet().forEach(name -> assertRefused(name, name));
  }

  @Test
  void contradictionsAreNamedInEitherOrder() {
    assertContradict("weakValues", "softValues");
    assertContradict("closer", "weakValues");
    assertContradict("closer", "softValues");
    assertContradict("refreshAfter", "refreshAfterWrite");
  }

  @Test
  void badArgumentsAreNamedAndSetNothing() {
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    Map<String, Runnable> illegal =
        Map.of(
            "expireAfterWrite", () -> builder.expireAfterWrite(-1, SECONDS),
            "expireAfterAccess", () -> builder.expireAfterAccess(Long.MIN_VALUE, DAYS),
            "refreshAfterWrite", () -> builder.refreshAfterWrite(0, SECONDS),
            "largest", () -> builder.refreshInBatches(0, MINUTE),
            "linger", () -> builder.refreshInBatches(1, MINUTE.negated()),
            "maximumRefreshes", () -> builder.maximumRefreshes(0));
    illegal.forEach(
        (name, call) ->
            assertThatIllegalArgumentException().isThrownBy(call::run).withMessageContaining(name));
    Map<String, Runnable> nulls =
        Map.of(
            "unit", () -> builder.expireAfterWrite(1, null),
            "closer", () -> builder.closer(null),
            "evictionListener", () -> builder.evictionListener(null),
            "refreshAfter", () -> builder.refreshAfter(null),
            "recordStats", () -> builder.recordStats(null),
            "scheduler", () -> builder.scheduler((Scheduler) null));
    nulls.forEach(
        (name, call) -> assertThatNullPointerException().isThrownBy(call::run).withMessage(name));
    assertThat(builder).hasToString("Latchkey{}");
  }

  @Test
  void batchesNeedALoaderWithABulkMethod() {
    Latchkey<Object, Object> builder = Latchkey.newBuilder().refreshInBatches(10, MINUTE);
    assertThatIllegalStateException()
        .isThrownBy(builder::build)
        .withMessageContaining("refreshInBatches");
    assertThatIllegalStateException()
        .isThrownBy(() -> builder.build(key -> key))
        .withMessageContaining("refreshInBatches");
    assertThat(builder.build(CacheLoader.bulk(keys -> Map.of("a", "1"))).get("a")).isEqualTo("1");
  }

  @Test
  void timeUnitsConvertAndHugeAmountsDoNotOverflow() {
    Policy<Object, Object> policy =
        Latchkey.newBuilder()
            .expireAfterWrite(Long.MAX_VALUE, DAYS)
            .expireAfterAccess(2, MINUTES)
            .refreshAfterWrite(30, SECONDS)
            .build()
            .policy();
    assertThat(policy.expireAfterWrite().orElseThrow().getExpiresAfter())
        .isGreaterThan(Duration.ofDays(365 * 280));
    assertThat(policy.expireAfterAccess().orElseThrow().getExpiresAfter()).hasMinutes(2);
    assertThat(policy.refreshAfterWrite().orElseThrow().getRefreshesAfter()).hasSeconds(30);
  }

  @Test
  void toStringListsTheSettingsInOrder() {
    assertThat(Latchkey.newBuilder().maximumSize(5).weakKeys().expireAfterWrite(MINUTE))
        .hasToString("Latchkey{maximumSize=5, weakKeys, expireAfterWrite=PT1M}");
  }

  @Test
  void readyMadeTickersAndWeighers() {
    Ticker system = Ticker.systemTicker();
    long before = System.nanoTime();
    assertThat(system.read() - before).isBetween(0L, System.nanoTime() - before);
    assertThat(Ticker.systemTicker()).isSameAs(system);
    assertThat(Ticker.disabledTicker().read()).isZero();
    assertThat(Weigher.singletonWeigher().weigh("a", "1")).isEqualTo(1);
    Weigher<String, Integer> bounded = Weigher.boundedWeigher((key, value) -> value);
    assertThat(bounded.weigh("a", 7)).isEqualTo(7);
    assertThatIllegalArgumentException().isThrownBy(() -> bounded.weigh("a", -1));
  }
}
