package dev.latchkey.examples.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.spring.LatchkeyAutoConfiguration;
import dev.latchkey.spring.LatchkeyCacheManager;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.cache.CacheManager;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;

class QuotedTest {
  @Test
  void pagesAreWeighedAndExported() {
    try (var context =
        new AnnotationConfigApplicationContext(Quoted.class, LatchkeyAutoConfiguration.class)) {
      LatchkeyCacheManager manager = context.getBean(LatchkeyCacheManager.class);
      manager.getCache("pages").put("home", "hello");
      assertThat(manager.getNativeCache("pages").policy().eviction().orElseThrow().weightedSize())
          .hasValue(5);

      Map<Object, Object> exported = new HashMap<>();
      Quoted.export(manager, exported::put);
      assertThat(exported).isEqualTo(Map.of("home", "hello"));
    }
  }

  @Test
  void aPriceIsCachedUntilItIsChanged() {
    Map<Long, Integer> database = new HashMap<>(Map.of(1L, 100));
    new ApplicationContextRunner()
        .withUserConfiguration(Quoted.class)
        .withBean(Prices.class, () -> new Prices(database))
        .withConfiguration(AutoConfigurations.of(LatchkeyAutoConfiguration.class))
        .run(
            context -> {
              Prices prices = context.getBean(Prices.class);
              assertThat(prices.find(1)).isEqualTo(100);
              database.clear();
              assertThat(prices.find(1)).isEqualTo(100);
              prices.change(1, 200);
              assertThat(prices.find(1)).isEqualTo(200);
            });
  }

  @Test
  void aCompositeAsksLatchkeyForItsOwnCachesOnly() {
    new ApplicationContextRunner()
        .withUserConfiguration(OwnManagers.class)
        .withConfiguration(AutoConfigurations.of(LatchkeyAutoConfiguration.class))
        .run(
            context -> {
              CacheManager manager = context.getBean(CacheManager.class);
              assertThat(manager.getCache("prices").getNativeCache()).isInstanceOf(Cache.class);
              assertThat(manager.getCache("other").getNativeCache()).isInstanceOf(Map.class);
            });
  }

  @Test
  void aManagerIsMadeWithoutAContext() {
    MeterRegistry registry = new SimpleMeterRegistry();
    try (LatchkeyCacheManager manager = OwnManagers.byHand(registry)) {
      manager.getCache("prices").put("tea", 3);
      assertThat(manager.getNativeCache("prices").policy().expireAfterWrite()).isPresent();
      assertThat(registry.get("cache.size").gauge().value()).isEqualTo(1);
    }
  }

  @Test
  void aCacheBuiltByHandIsMonitored() {
    MeterRegistry registry = new SimpleMeterRegistry();
    Cache<String, Integer> prices = Quoted.monitor(registry);
    prices.put("tea", 3);
    assertThat(registry.get("cache.puts").tag("cache", "prices").functionCounter().count())
        .isEqualTo(1);
    assertThat(prices.getIfPresent("tea")).isEqualTo(3);
  }
}
