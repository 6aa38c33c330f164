package dev.latchkey.jcache.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Policy;
import dev.latchkey.jcache.LatchkeyConfiguration;
import dev.latchkey.spring.LatchkeyCacheManager;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.persistence.Cacheable;
import jakarta.persistence.Entity;
import jakarta.persistence.EntityManager;
import jakarta.persistence.EntityManagerFactory;
import jakarta.persistence.Id;
import java.time.Duration;
import javax.cache.CacheManager;
import javax.cache.configuration.MutableConfiguration;
import org.hibernate.cache.jcache.internal.JCacheRegionFactory;
import org.hibernate.engine.spi.SessionFactoryImplementor;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.autoconfigure.cache.JCacheManagerCustomizer;
import org.springframework.boot.autoconfigure.orm.jpa.HibernatePropertiesCustomizer;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;

/** The provider beside the starter, on Boot 3 and Hibernate 6. The example service is on Boot 4. */
@ExtendWith(OutputCaptureExtension.class)
@Timeout(600)
class SpringBootTest {
  private static final String BOOKS = "dev.latchkey.jcache.spring.SpringBootTest$Book";

  @Entity(name = "Book")
  @Cacheable
  public static class Book {
    @Id long id = 1;
  }

  @EnableAutoConfiguration
  static class Plain {}

  @EnableAutoConfiguration
  @EnableCaching
  static class WithAnnotations {}

  /** Creates its regions in code and hands the manager over, as JHipster's applications do. */
  @EnableAutoConfiguration
  @EnableCaching
  static class HandsOver {
    @Bean
    JCacheManagerCustomizer regions() {
      return manager ->
          manager.createCache(BOOKS, new LatchkeyConfiguration<>().setSpec("maximumSize=3"));
    }

    @Bean
    HibernatePropertiesCustomizer handOver(CacheManager manager) {
      return properties -> properties.put("hibernate.javax.cache.cache_manager", manager);
    }
  }

  private static ConfigurableApplicationContext start(Class<?> application, String... properties) {
    return new SpringApplicationBuilder(application)
        .properties(
            "spring.main.banner-mode=off",
            "logging.level.root=error",
            "logging.level.dev.latchkey=warn",
            "spring.jpa.properties.hibernate.cache.region.factory_class=jcache",
            "spring.jpa.properties.hibernate.cache.use_query_cache=true",
            "spring.jpa.properties.hibernate.javax.cache.missing_cache_strategy=create",
            "latchkey.defaults.expire-after-write=1h")
        .properties(properties)
        .run();
  }

  private static CacheManager hibernates(ConfigurableApplicationContext context) {
    var sessions =
        context.getBean(EntityManagerFactory.class).unwrap(SessionFactoryImplementor.class);
    return ((JCacheRegionFactory) sessions.getCache().getRegionFactory()).getCacheManager();
  }

  private static Policy<?, ?> region(ConfigurableApplicationContext context, String name) {
    return hibernates(context).getCache(name).unwrap(dev.latchkey.Cache.class).policy();
  }

  private static void assertBooks(ConfigurableApplicationContext context, long maximum) {
    assertThat(region(context, BOOKS).eviction().orElseThrow().getMaximum()).isEqualTo(maximum);
    assertThat(region(context, BOOKS).expireAfterWrite().orElseThrow().getExpiresAfter())
        .isEqualTo(Duration.ofHours(1));
  }

  private static double hits(ConfigurableApplicationContext context, String cache) {
    return context
        .getBean(MeterRegistry.class)
        .get("cache.gets")
        .tags("cache", cache, "cache.manager", "jcache", "result", "hit")
        .functionCounter()
        .count();
  }

  @Test
  void propertiesAndMetricsReachTheRegionsOfEachContext(CapturedOutput output) {
    try (var first =
        start(WithAnnotations.class, "latchkey.caches[" + BOOKS + "].maximum-size=5")) {
      try (var second = start(Plain.class, "latchkey.defaults.maximum-size=7")) {
        assertBooks(second, 7);
      }

      assertBooks(first, 5);
      Policy<?, ?> timestamps = region(first, "default-update-timestamps-region");
      assertThat(timestamps.eviction()).isEmpty();
      assertThat(timestamps.expireAfterWrite()).isEmpty();
      assertThat(first.getBean(org.springframework.cache.CacheManager.class))
          .isInstanceOf(LatchkeyCacheManager.class);
      assertThat(first.getBean(LatchkeyCacheManager.class).getCacheNames()).doesNotContain(BOOKS);
      assertThat(first.getBean(CacheManager.class)).isSameAs(hibernates(first));

      try (EntityManager session =
          first.getBean(EntityManagerFactory.class).createEntityManager()) {
        session.getTransaction().begin();
        session.persist(new Book());
        session.getTransaction().commit();
      }
      double before = hits(first, BOOKS);
      try (EntityManager session =
          first.getBean(EntityManagerFactory.class).createEntityManager()) {
        assertThat(session.find(Book.class, 1L).id).isEqualTo(1);
      }
      assertThat(hits(first, BOOKS)).isEqualTo(before + 1);
    }
    assertThat(output).doesNotContain("WARN");
  }

  @Test
  void fileThatHibernateNamesIsReadAndThePropertiesFillItsGaps() {
    try (var context =
        start(Plain.class, "spring.jpa.properties.hibernate.javax.cache.uri=regions.properties")) {
      assertBooks(context, 9);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "jcache"})
  void managerThatTheApplicationHandsOverHasThePropertiesToo(String type) {
    try (var context =
        start(HandsOver.class, type.isEmpty() ? "unused=" : "spring.cache.type=" + type)) {
      assertBooks(context, 3);

      CacheManager manager = context.getBean(CacheManager.class);
      for (int life = 0; life < 2; life++) {
        var cache = manager.createCache("late", new MutableConfiguration<>());
        cache.put("key", "value");
        cache.get("key");
        assertThat(hits(context, "late")).isEqualTo(1);
        manager.destroyCache("late");
      }
    }
  }
}
