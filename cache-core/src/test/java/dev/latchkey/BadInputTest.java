package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Bad input throws at once, names the argument and changes nothing. */
class BadInputTest extends CacheTest {
  private static final Duration NEGATIVE = Duration.ofNanos(-1);

  private static void assertNames(String name, Class<?> type, Runnable call) {
    assertThatThrownBy(call::run).isInstanceOf(type).hasMessageContaining(name);
  }

  private static void assertNull(String name, Runnable call) {
    assertNames(name, NullPointerException.class, call);
  }

  private static void assertBad(String name, Runnable call) {
    assertNames(name, IllegalArgumentException.class, call);
  }

  @Test
  void badSettingLeavesTheBuilderUsable() {
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    assertBad("maximumSize", () -> builder.maximumSize(-1));
    assertBad("maximumWeight", () -> builder.maximumWeight(-1));
    assertBad("initialCapacity", () -> builder.initialCapacity(-1));
    assertBad("expireAfterWrite", () -> builder.expireAfterWrite(NEGATIVE));
    assertBad("expireAfterAccess", () -> builder.expireAfterAccess(NEGATIVE));
    assertBad("refreshAfterWrite", () -> builder.refreshAfterWrite(Duration.ZERO));
    assertBad("loadTimeout", () -> builder.loadTimeout(Duration.ZERO));
    assertBad("staleIfError", () -> builder.staleIfError(NEGATIVE));
    assertBad("cacheAbsenceFor", () -> builder.cacheAbsenceFor(NEGATIVE));
    assertBad("longest", () -> builder.retryBackoff(HOUR, MINUTE));
    assertBad("jitter", () -> builder.jitter(Double.NaN));
    assertBad("jitter", () -> builder.jitter(1.5));
    assertBad("resolution", () -> Ticker.coarse(Duration.ZERO));
    assertNull("weigher", () -> builder.weigher(null));
    assertNull("ticker", () -> builder.ticker(null));
    assertNull("expireAfterWrite", () -> builder.expireAfterWrite(null));
    assertNull("loader", () -> builder.build(null));
    assertThat(
            builder
                .maximumSize(3)
                .expireAfterWrite(HOUR)
                .build()
                .policy()
                .eviction()
                .orElseThrow()
                .getMaximum())
        .isEqualTo(3);
  }

  @Test
  void contradictorySettingsAreNamed() {
    Class<?> type = IllegalStateException.class;
    Expiry<Object, Object> expiry = Expiry.creating((key, value) -> HOUR);
    assertNames("maximumSize", type, () -> builder().maximumSize(1).maximumWeight(1));
    assertNames("maximumSize", type, () -> builder().maximumSize(1).maximumSize(2));
    assertNames("weigher", type, () -> builder().weigher((key, value) -> 1).maximumSize(1));
    assertNames("weigher", type, () -> builder().maximumWeight(1).build());
    assertNames("maximumWeight", type, () -> builder().weigher((key, value) -> 1).build());
    assertNames(
        "expireAfterWrite", type, () -> builder().expireAfterWrite(HOUR).expireAfter(expiry));
    assertNames(
        "expireAfterAccess", type, () -> builder().expireAfter(expiry).expireAfterAccess(HOUR));
  }

  @Test
  void laterSettingsDoNotReachACacheThatIsBuilt() {
    Latchkey<Object, Object> builder = builder();
    cache = builder.build();
    builder.maximumSize(0).expireAfterWrite(Duration.ZERO);
    cache.invalidateAll();
    cache.put("a", "1");
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
  }

  @Test
  void nullArgumentChangesNothing() {
    cache.put("a", "1");
    Map<String, String> holed = new LinkedHashMap<>(Map.of("a", "2"));
    holed.put("b", null);
    List<String> keys = Arrays.asList("a", null);
    assertNull("key", () -> cache.getIfPresent(null));
    assertNull("key", () -> cache.put(null, "2"));
    assertNull("value", () -> cache.put("a", null));
    assertNull("loader", () -> cache.get("a", null));
    assertNull("loader", () -> cache.getAll(List.of("a"), null));
    assertNull("loader", () -> cache.getAsync("a", null).join());
    assertNull("loader", () -> cache.refresh("a", null).join());
    assertNull("wait", () -> cache.get("a", loader, null));
    assertNull("null value", () -> cache.putAll(holed));
    assertNull("null value", () -> cache.replaceAll(holed));
    assertNull("null key", () -> cache.invalidateAll(keys));
    assertNull("null key", () -> cache.lockAll(keys));
    assertNull("null key", () -> cache.getAll(keys, HeldLoader::never));
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1"));
  }

  @Test
  void badWeightOrTagsChangeNothing() {
    use(
        builder ->
            builder
                .maximumWeight(10)
                .weigher((key, value) -> value.equals("negative") ? -1 : 1)
                .tags((key, value) -> value.equals("untagged") ? null : Set.of()));
    cache.put("a", "1");
    assertBad("weight", () -> cache.put("a", "negative"));
    assertBad("weight", () -> cache.get("b", key -> "negative"));
    assertBad("weight", () -> cache.replaceAll(Map.of("a", "negative")));
    assertNull("tags", () -> cache.put("a", "untagged"));
    assertBad("maximum", () -> cache.policy().eviction().orElseThrow().setMaximum(-1));
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1"));
  }
}
