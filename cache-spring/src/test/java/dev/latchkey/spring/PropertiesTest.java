package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.assertRefused;
import static dev.latchkey.spring.Apps.maximum;
import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.withVariables;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.latchkey.Policy;
import dev.latchkey.spring.Apps.Methods;
import java.io.InputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.ApplicationContext;

@ExtendWith(OutputCaptureExtension.class)
class PropertiesTest {
  @Test
  void cachesAreBoundedAndRecordStatisticsByDefault() {
    APP.run(
        context -> {
          assertThat(maximum(context, "any")).isEqualTo(10_000);
          assertThat(policy(context, "any").isRecordingStats()).isTrue();
          assertThat(policy(context, "any").loadTimeout()).isEmpty();
        });
  }

  @Test
  void aCachesOwnSettingsWinOverTheDefaultsAndThoseOverTheSpec() {
    APP.withPropertyValues(
            "spring.cache.caffeine.spec= maximumSize = 1_000 ,,expireAfterAccess=PT0.5S,expireAfterWrite=2D,recordStats",
            "latchkey.defaults.expire-after-write=5m",
            "latchkey.defaults.record-stats=false",
            "latchkey.defaults.load-timeout=3s",
            "latchkey.caches.my_Prices.maximumSize=7",
            "latchkey.caches.my_Prices.record-stats=true",
            "latchkey.caches[a.b].expire-after-write=1s")
        .run(
            context -> {
              assertThat(context.getBean(LatchkeyCacheManager.class).getCacheNames())
                  .containsExactly("a.b", "my_Prices");
              assertThat(maximum(context, "my_Prices")).isEqualTo(7);
              assertThat(maximum(context, "other")).isEqualTo(1000);
              assertThat(policy(context, "other").loadTimeout()).contains(Duration.ofSeconds(3));
              assertThat(policy(context, "my_Prices").isRecordingStats()).isTrue();
              assertThat(policy(context, "other").isRecordingStats()).isFalse();
              assertThat(policy(context, "a.b").expireAfterWrite().orElseThrow().getExpiresAfter())
                  .hasSeconds(1);
              assertThat(
                      policy(context, "other").expireAfterWrite().orElseThrow().getExpiresAfter())
                  .hasMinutes(5);
              assertThat(
                      policy(context, "other").expireAfterAccess().orElseThrow().getExpiresAfter())
                  .isEqualTo(Duration.ofMillis(500));
            });
  }

  @Test
  void aCustomizerWinsOverTheDefaults() {
    customized(
            (name, builder) -> {
              switch (name) {
                case "weighed" -> builder.weigher((key, value) -> 3);
                case "coded" -> builder.maximumSize(5).recordStats();
                default -> {}
              }
            })
        .withPropertyValues(
            "latchkey.defaults.maximum-size=9", "latchkey.caches.weighed.maximum-weight=50")
        .run(
            context -> {
              assertThat(policy(context, "weighed").eviction().orElseThrow().isWeighted()).isTrue();
              assertThat(maximum(context, "weighed")).isEqualTo(50);
              assertThat(maximum(context, "coded")).isEqualTo(5);
              assertThat(maximum(context, "other")).isEqualTo(9);
            });
  }

  @Test
  void aCustomizerMustNotContradictTheCachesOwnProperty() {
    assertRefused(
        customized((name, builder) -> builder.maximumSize(5))
            .withPropertyValues("latchkey.caches.a.maximum-size=9"),
        "latchkey.caches.a.maximum-size (9): maximumSize is already set");
  }

  @Test
  void cacheNamesFixTheSet() {
    APP.withPropertyValues("spring.cache.cache-names=a, b", "latchkey.caches.c.maximum-size=1")
        .run(
            context -> {
              LatchkeyCacheManager manager = context.getBean(LatchkeyCacheManager.class);
              assertThat(manager.getCache("other")).isNull();
              assertThat(manager.getCacheNames()).containsExactly("a", "b", "c");
              assertThatIllegalArgumentException()
                  .isThrownBy(() -> manager.getNativeCache("other"))
                  .withMessageContaining("spring.cache.cache-names");
            });
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          latchkey.enabled=maybe                        | latchkey.enabled
          latchkey.default.maximum-size=1               | latchkey.default.maximum-size
          latchkey.defaults.maximum-sise=1              | latchkey.defaults.maximum-sise
          latchkey.defaults.maximum.size=1              | latchkey.defaults.maximum.size
          latchkey.caches.myCache.soft-keys=true        | latchkey.caches.myCache.soft-keys
          latchkey.caches.a.b.maximum-size=1            | needs brackets
          latchkey.defaults.maximum-size=-1             | latchkey.defaults.maximum-size (-1)
          latchkey.defaults.maximum-weight=5            | latchkey.defaults.maximum-weight (5): no LatchkeyCustomizer
          latchkey.caches.a.maximum-weight=5            | latchkey.caches.a.maximum-weight (5): no LatchkeyCustomizer
          latchkey.caches.a.expire-after-write=soon     | latchkey.caches.a.expire-after-write
          latchkey.caches.a.jitter=2                    | latchkey.caches.a.jitter
          latchkey.caches.a.initial-capacity=-1         | latchkey.caches.a.initial-capacity
          latchkey.defaults.refresh-mode=never          | latchkey.defaults.refresh-mode
          latchkey.defaults.load-timeout=0s             | latchkey.defaults.load-timeout
          latchkey.defaults.retry-backoff.first=1s      | latchkey.defaults.retry-backoff
          latchkey.redis.enabled=true                   | needs the dependency dev.latchkey:latchkey-redis
          spring.cache.caffeine.spec=weakValues,softValues | spring.cache.caffeine.spec[softValues]
          latchkey.defaults.coarse-clock=0ms            | latchkey.defaults.coarse-clock
          latchkey.defaults.maximum-refreshes=0         | latchkey.defaults.maximum-refreshes
          latchkey.defaults=5                           | latchkey.defaults
          spring.cache.caffeine.spec=maximumsize=1      | spring.cache.caffeine.spec[maximumsize]
          spring.cache.caffeine.spec=maximumSize        | it needs a value
          spring.cache.caffeine.spec=maximumWeight=5    | spring.cache.caffeine.spec[maximumWeight] (5): no LatchkeyCustomizer
          spring.cache.caffeine.spec=recordStats=true   | it takes no value
          spring.cache.caffeine.spec=expireAfterWrite=500ms | spring.cache.caffeine.spec[expireAfterWrite] (500ms)
          spring.cache.caffeine.spec=expireAfterWrite=10    | spring.cache.caffeine.spec[expireAfterWrite] (10)
          spring.cache.caffeine.spec=maximumSize=1,maximumSize=2 | spring.cache.caffeine.spec[maximumSize] (2)
          """)
  void aBadPropertyStopsStartUpAndIsNamed(String property, String message) {
    assertRefused(APP.withPropertyValues(property), message);
  }

  @Test
  void aDefaultWeightAppliesOnlyWhereThereIsAWeigher(CapturedOutput output) {
    customized(
            (name, builder) -> {
              if (name.equals("pages")) {
                builder.weigher((key, value) -> 1);
              }
            })
        .withPropertyValues("latchkey.defaults.maximum-weight=500")
        .run(
            context -> {
              assertThat(output).contains("maximum-weight does not apply to the cache 'a'");
              assertThat(maximum(context, "pages")).isEqualTo(500);
              assertThat(maximum(context, "late")).isEqualTo(10_000);
            });
  }

  @Test
  void aCacheThatOnlyAnAnnotationNamesIsCheckedAtStartUp() {
    assertRefused(
        customized((name, builder) -> builder.weigher((key, value) -> 1)),
        "Cannot build the cache");
  }

  @Test
  void aCustomizerSeesEachCacheOnce() {
    List<String> seen = new ArrayList<>();
    customized((name, builder) -> seen.add(name))
        .run(context -> context.getBean(Methods.class).inTwoCaches("k", () -> "v"));
    assertThat(seen).containsExactlyInAnyOrder("a", "b");
  }

  @Test
  void nullCanBeRefused() {
    APP.withPropertyValues(
            "latchkey.defaults.allow-null-values=false", "latchkey.caches.b.allow-null-values=true")
        .run(
            context -> {
              Methods methods = context.getBean(Methods.class);
              assertThatIllegalArgumentException().isThrownBy(() -> methods.plain("k", () -> null));
              assertThatIllegalArgumentException().isThrownBy(() -> methods.sync("k", () -> null));
              assertThatIllegalArgumentException().isThrownBy(() -> methods.put("k", null));
              assertThat(nativeCache(context, "a").asMap()).isEmpty();
              context.getBean(LatchkeyCacheManager.class).getCache("b").put("k", null);
              assertThat(nativeCache(context, "b").asMap()).hasSize(1);
            });
    assertRefused(
        APP.withPropertyValues(
            "latchkey.caches.a.allow-null-values=false", "latchkey.caches.a.cache-absence-for=1s"),
        "cannot be combined with cache-absence-for");
  }

  @ParameterizedTest
  @CsvSource({
    "record-size-advice=true, recordSizeAdvice",
    "weak-keys=true, weakKeys",
    "weak-values=true, weakValues",
    "soft-values=true, softValues",
    "maximum-refreshes=3, maximumRefreshes=3",
    "coarse-clock=10ms, ticker",
    "prompt-expiry=true, scheduler"
  })
  void aPropertyReachesTheBuilder(String property, String setting) {
    assertThat(builderOfA("latchkey.defaults." + property)).contains(setting);
    assertThat(builderOfA("latchkey.caches.a." + property)).contains(setting);
    assertThat(builderOfA("latchkey.caches.b." + property)).doesNotContain(setting);
  }

  @Test
  void aSwitchThatIsOffOutranksAWeakerOne() {
    String spec = "spring.cache.caffeine.spec=weakKeys,softValues";
    assertThat(builderOfA(spec)).contains("weakKeys", "softValues");
    assertThat(builderOfA(spec, "latchkey.caches.a.weak-keys=false"))
        .contains("softValues")
        .doesNotContain("weakKeys");
  }

  private static String builderOfA(String... properties) {
    Map<String, Object> builders = new HashMap<>();
    customized(builders::put)
        .withPropertyValues(properties)
        .run(context -> assertThat(context).hasNotFailed());
    return builders.get("a").toString();
  }

  @Test
  void redisPropertiesPassWhenSwitchedOff() {
    APP.withPropertyValues("latchkey.redis.enabled=false", "latchkey.redis.channel=x")
        .run(context -> assertThat(context).hasSingleBean(LatchkeyCacheManager.class));
  }

  @Test
  void evictionAfterCommitNeedsTransactions() {
    ApplicationContextRunner withoutTransactions =
        APP.withClassLoader(new FilteredClassLoader("org.springframework.transaction"));
    withoutTransactions.run(
        context -> assertThat(context).hasSingleBean(LatchkeyCacheManager.class));
    assertRefused(
        withoutTransactions.withPropertyValues("latchkey.evict-after-commit=true"),
        "it needs spring-tx");
  }

  @Test
  void environmentVariablesAreReadAndChecked() {
    withVariables(
            Map.of(
                "LATCHKEY_SERVICE_HOST", "set by the platform",
                "LATCHKEY_DEFAULTS_MAXIMUM_SIZE", "3",
                "LATCHKEY_CACHES_MYCACHE_MAXIMUMSIZE", "4",
                "LATCHKEY_CACHES_OTHERCACHE_MAXIMUM_SIZE", "5"))
        .withPropertyValues("latchkey.caches.myCache.expire-after-write=1m")
        .run(
            context -> {
              assertThat(context.getBean(LatchkeyCacheManager.class).getCacheNames())
                  .doesNotContain("mycache");
              assertThat(maximum(context, "any")).isEqualTo(3);
              assertThat(maximum(context, "myCache")).isEqualTo(4);
              assertThat(maximum(context, "other-cache")).isEqualTo(5);
            });
    assertRefused(
        withVariables(Map.of("LATCHKEY_DEFAULTS_MAXSIZE", "3")), "LATCHKEY_DEFAULTS_MAXSIZE");
  }

  @Test
  void theJarDescribesItsPropertiesForIdes() throws Exception {
    StringBuilder metadata = new StringBuilder();
    for (var url :
        Collections.list(
            getClass()
                .getClassLoader()
                .getResources("META-INF/spring-configuration-metadata.json"))) {
      try (InputStream in = url.openStream()) {
        metadata.append(new String(in.readAllBytes(), UTF_8));
      }
    }
    assertThat(metadata.toString().lines().filter(line -> line.contains("atchkey")))
        .anyMatch(line -> line.contains("\"latchkey.caches\""))
        .anyMatch(line -> line.contains("\"latchkey.defaults.retry-backoff.first\""))
        .anyMatch(line -> line.contains("Needs a weigher from a LatchkeyCustomizer"));
    assertThat(metadata.toString().replaceAll("\\s", ""))
        .containsPattern("\"latchkey.defaults.maximum-size\"[^}]*\"defaultValue\":10000")
        .containsPattern("\"latchkey.defaults.expire-after-write\",\"values\":[^]]*\"never\"");
  }

  @Test
  void oneCacheCanOptOutOfADefaultLifetimeOrRefresh() {
    APP.withPropertyValues(
            "spring.cache.caffeine.spec=expireAfterAccess=1h",
            "latchkey.defaults.expire-after-write=10m",
            "latchkey.defaults.refresh-after-write=1m",
            "latchkey.defaults.jitter=0.1",
            "latchkey.caches.a.expire-after-write=never",
            "latchkey.caches.a.expire-after-access=Never",
            "latchkey.caches.a.refresh-after-write=${REFRESH:never}")
        .run(
            context -> {
              assertThat(policy(context, "a").expireAfterWrite()).isEmpty();
              assertThat(policy(context, "a").expireAfterAccess()).isEmpty();
              assertThat(policy(context, "a").refreshAfterWrite()).isEmpty();
              assertThat(policy(context, "b").expireAfterWrite()).isPresent();
              assertThat(policy(context, "b").expireAfterAccess()).isPresent();
              assertThat(policy(context, "b").refreshAfterWrite()).isPresent();
            });
  }

  private static ApplicationContextRunner customized(LatchkeyCustomizer customizer) {
    return APP.withBean(LatchkeyCustomizer.class, () -> customizer);
  }

  private static Policy<Object, Object> policy(ApplicationContext context, String name) {
    return nativeCache(context, name).policy();
  }
}
