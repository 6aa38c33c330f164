package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.nativeCache;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.latchkey.Policy;
import java.io.InputStream;
import java.time.Duration;
import java.util.Collections;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.SystemEnvironmentPropertySource;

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
          latchkey.caches.myCache.weak-keys=true        | latchkey.caches.myCache.weak-keys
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
          spring.cache.caffeine.spec=weakKeys           | spring.cache.caffeine.spec[weakKeys]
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
  }

  private static ApplicationContextRunner withVariables(Map<String, Object> variables) {
    return APP.withInitializer(
        context ->
            context
                .getEnvironment()
                .getPropertySources()
                .replace(
                    "systemEnvironment",
                    new SystemEnvironmentPropertySource("systemEnvironment", variables)));
  }

  private static ApplicationContextRunner customized(LatchkeyCustomizer customizer) {
    return APP.withBean(LatchkeyCustomizer.class, () -> customizer);
  }

  private static void assertRefused(ApplicationContextRunner runner, String message) {
    runner.run(context -> assertThat(context).getFailure().hasStackTraceContaining(message));
  }

  private static Policy<Object, Object> policy(ApplicationContext context, String name) {
    return nativeCache(context, name).policy();
  }

  private static long maximum(ApplicationContext context, String name) {
    return policy(context, name).eviction().orElseThrow().getMaximum();
  }
}
