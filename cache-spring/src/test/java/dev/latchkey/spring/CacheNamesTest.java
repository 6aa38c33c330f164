package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.assertRefused;
import static dev.latchkey.spring.Apps.maximum;
import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.withVariables;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.env.PropertiesPropertySourceLoader;
import org.springframework.boot.env.PropertySourceLoader;
import org.springframework.boot.env.YamlPropertySourceLoader;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.PropertySource;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.core.io.ByteArrayResource;

/** A setting reaches the cache that it is for and no other, or start-up says how to spell it. */
@ExtendWith(OutputCaptureExtension.class)
class CacheNamesTest {
  @ParameterizedTest
  @ValueSource(strings = {"users:byId", "users/all", "my users", "Größe", "a_B-c", "42", "x@y#z"})
  void anyNameWorksInEverySource(String name) {
    String escaped =
        name.replaceAll("[: ]", "\\\\$0").replace("ö", "\\u00f6").replace("ß", "\\u00df");
    for (ApplicationContextRunner app :
        List.of(
            yaml(APP, "latchkey.caches:\n  \"" + name + "\":\n    maximum-size: 5"),
            yaml(APP, "latchkey.caches:\n  \"[" + name + "]\":\n    maximum-size: 5"),
            properties(APP, "latchkey.caches." + escaped + ".maximum-size=5"),
            properties(APP, "latchkey.caches[" + escaped + "].maximumSize=5"))) {
      app.run(
          context -> {
            assertThat(names(context)).containsExactly(name);
            assertThat(maximum(context, name)).isEqualTo(5);
          });
    }
  }

  @Test
  void aNameMayHoldBrackets() {
    APP.withPropertyValues(
            "latchkey.caches[x[0]].maximum-size=1", "latchkey.caches.a]b.maximum-size=2")
        .run(
            context -> {
              assertThat(maximum(context, "x[0]")).isEqualTo(1);
              assertThat(maximum(context, "a]b")).isEqualTo(2);
            });
  }

  @Test
  void aColonThatEndsTheKeyInAPropertiesFileIsExplained() {
    assertRefused(properties(APP, "latchkey.caches.users:byId.maximum-size=5"), "backslash");
    assertRefused(properties(APP, "latchkey.caches[users:byId].maximum-size=5"), "backslash");
  }

  @Test
  void namesThatBootTakesForOneStayApart() {
    properties(
            APP,
            """
            latchkey.caches.my-cache.maximum-size=1
            latchkey.caches.myCache.maximum-size=2
            latchkey.caches[my.cache].maximum-size=3
            latchkey.caches.mycache.jitter=0.1
            """)
        .run(
            context -> {
              assertThat(maximum(context, "my-cache")).isEqualTo(1);
              assertThat(maximum(context, "myCache")).isEqualTo(2);
              assertThat(maximum(context, "my.cache")).isEqualTo(3);
              assertThat(maximum(context, "mycache")).isEqualTo(10_000);
            });
  }

  @Test
  void aLateCacheDoesNotGetTheSettingsOfOneWithASimilarName(CapturedOutput output) {
    APP.withPropertyValues("latchkey.caches.userids.maximum-size=1")
        .run(context -> assertThat(maximum(context, "user.ids")).isEqualTo(10_000));
    assertThat(output).contains("spell it latchkey.caches[user.ids]");
  }

  @ParameterizedTest
  @ValueSource(strings = {"price-list", "pricelist", "PRICE_LIST"})
  void bootsOtherSpellingsReachTheNameInAnAnnotation(String spelling) {
    APP.withBean(Prices.class)
        .withPropertyValues("latchkey.caches." + spelling + ".maximum-size=5")
        .run(
            context -> {
              assertThat(names(context)).containsExactly("priceList");
              assertThat(maximum(context, "priceList")).isEqualTo(5);
            });
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "LATCHKEY_CACHES_COMSHOP_MAXIMUMSIZE",
        "LATCHKEY_CACHES_COM_SHOP_MAXIMUM_SIZE",
        "latchkey.caches[com.shop].maximum-size"
      })
  void aVariableOverridesOneSettingOfAFile(String variable) {
    yaml(
            withVariables(Map.of(variable, "5")),
            "latchkey.caches[com.shop]:\n  maximum-size: 9\n  load-timeout: 1s")
        .run(
            context -> {
              assertThat(names(context)).containsExactly("com.shop");
              assertThat(maximum(context, "com.shop")).isEqualTo(5);
              assertThat(nativeCache(context, "com.shop").policy().loadTimeout()).isPresent();
            });
  }

  @Test
  void aVariableGivesWayToAStrongerSource() {
    withVariables(Map.of("LATCHKEY_CACHES_XY_MAXIMUMSIZE", "5"))
        .withPropertyValues("latchkey.caches[x.y].maximum-size=9")
        .run(context -> assertThat(maximum(context, "x.y")).isEqualTo(9));
  }

  @Test
  void aVariableThatFitsTwoCachesIsRefused() {
    assertRefused(
        withVariables(Map.of("LATCHKEY_CACHES_XY_MAXIMUMSIZE", "5"))
            .withPropertyValues("spring.cache.cache-names=x.y,x-y"),
        "could mean any of the caches [x-y, x.y]");
  }

  @Test
  void aVariableIsCheckedBeforeItsCacheExists() {
    assertRefused(withVariables(Map.of("LATCHKEY_CACHES_LATE_JITTER", "2")), "late.jitter");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "LATCHKEY_EVICT_AFTER_COMIT",
        "LATCHKEY_EVICTONCOMMIT",
        "LATCHKEY_ENABLE",
        "LATCHKEY_DISABLED",
        "LATCHKEY_DEFAULT_TTL",
        "LATCHKEY_CACHE_A_MAXIMUMSIZE",
        "LATCHKEY_MAXIMUM_SIZE",
        "LATCHKEY_REDDIS_ENABLED"
      })
  void aMisspeltVariableIsRefused(String variable) {
    assertRefused(withVariables(Map.of(variable, "true")), variable);
  }

  @Test
  void variablesThatAreNotOursStopNothing(CapturedOutput output) {
    withVariables(
            Map.of(
                "LATCHKEY_CACHE_SERVICE_PORT", "80",
                "LATCHKEY_PORT_80_TCP_ADDR", "127.0.0.1",
                "LATCHKEY_HOME", "/opt"))
        .run(context -> assertThat(context).hasNotFailed());
    assertThat(output).contains("ignores LATCHKEY_HOME").doesNotContain("PORT");
  }

  @Test
  void variablesMayHaveTheApplicationsPrefix() {
    var environment = new StandardEnvironment();
    environment
        .getPropertySources()
        .replace(
            "systemEnvironment",
            new SystemEnvironmentPropertySource(
                "systemEnvironment", Map.of("SHOP_LATCHKEY_CACHES_A_MAXIMUMSIZE", "5")));
    var application =
        new SpringApplication(Apps.WithCaching.class, LatchkeyAutoConfiguration.class);
    application.setEnvironment(environment);
    application.setEnvironmentPrefix("shop");
    try (var context = application.run("--spring.main.banner-mode=off")) {
      assertThat(maximum(context, "a")).isEqualTo(5);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "latchkey:",
        "latchkey.defaults:",
        "latchkey.defaults: {}",
        "latchkey.defaults.retry-backoff:",
        "latchkey.defaults.maximum-size:",
        "latchkey.caches:",
        "latchkey.caches.a:",
        "latchkey.redis:"
      })
  void anEmptyHeadingIsHarmless(String text) {
    yaml(APP, text).run(context -> assertThat(maximum(context, "a")).isEqualTo(10_000));
  }

  @Test
  void aSourceThatCannotListItsNamesIsAsked() {
    Map<String, String> values =
        Map.of("latchkey.defaults.maximum-size", "7", "latchkey.caches.a.maximum-size", "5");
    PropertySource<?> source =
        new PropertySource<>("lookup", values) {
          @Override
          public Object getProperty(String name) {
            return values.get(name);
          }
        };
    APP.withInitializer(context -> context.getEnvironment().getPropertySources().addLast(source))
        .run(
            context -> {
              assertThat(maximum(context, "a")).isEqualTo(5);
              assertThat(maximum(context, "b")).isEqualTo(7);
            });
  }

  @Test
  void placeholdersAreResolved() {
    yaml(APP, "size: 5\nlatchkey.caches.a.maximum-size: ${size}")
        .run(context -> assertThat(maximum(context, "a")).isEqualTo(5));
  }

  private static Collection<String> names(ApplicationContext context) {
    return context.getBean(CacheManager.class).getCacheNames();
  }

  private static ApplicationContextRunner yaml(ApplicationContextRunner app, String text) {
    return withFile(app, new YamlPropertySourceLoader(), text);
  }

  private static ApplicationContextRunner properties(ApplicationContextRunner app, String text) {
    return withFile(app, new PropertiesPropertySourceLoader(), text);
  }

  private static ApplicationContextRunner withFile(
      ApplicationContextRunner app, PropertySourceLoader loader, String text) {
    return app.withInitializer(
        context -> {
          try {
            loader
                .load("file", new ByteArrayResource(text.getBytes(UTF_8)))
                .forEach(context.getEnvironment().getPropertySources()::addLast);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }

  public static class Prices {
    @Cacheable("priceList")
    public int price() {
      return 1;
    }
  }
}
