package dev.latchkey.examples.catalogue;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.spring.LatchkeyCacheManager;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.boot.test.context.TestConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.jdbc.core.simple.JdbcClient;

/** The manual's recipe for turning caching off where a bean needs a Latchkey manager. */
@SpringBootTest(
    properties = {
      "spring.cache.type=none",
      "spring.config.location=classpath:catalogue/",
      "logging.level.root=warn"
    })
class WithoutCachingTest {
  @TestConfiguration
  static class NoCaching {
    @Bean
    LatchkeyCacheManager cacheManager() {
      return LatchkeyCacheManager.newBuilder()
          .customizer((name, builder) -> builder.maximumSize(0))
          .build();
    }
  }

  @Autowired CatalogueController controller;
  @Autowired JdbcClient database;

  @Test
  void everyCallReachesTheDatabase() {
    for (int cents : List.of(7, 8)) {
      database.sql("UPDATE product SET cents = ?").param(cents).update();
      assertThat(controller.product(1).getBody().cents()).isEqualTo(cents);
      assertThat(controller.products(List.of(2L))).map(Product::cents).containsExactly(cents);
    }
    assertThat(controller.export()).isEmpty();
  }
}
