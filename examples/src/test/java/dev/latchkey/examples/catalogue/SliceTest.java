package dev.latchkey.examples.catalogue;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.spring.LatchkeyAutoConfiguration;
import dev.latchkey.spring.LatchkeyCacheManager;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.jdbc.test.autoconfigure.JdbcTest;
import org.springframework.boot.test.context.TestConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.test.context.TestPropertySource;

/** The manual's recipe for a slice test with real caches. */
@TestPropertySource(
    properties = {"spring.config.location=classpath:catalogue/", "logging.level.root=warn"})
@Import(Products.class)
@JdbcTest
class SliceTest {
  @TestConfiguration
  @ImportAutoConfiguration(LatchkeyAutoConfiguration.class)
  static class RealCaches {
    @Bean
    LatchkeyCacheManager cacheManager(LatchkeyCacheManager.Builder builder) {
      return builder.build();
    }
  }

  @Autowired Products products;
  @Autowired JdbcClient database;
  @Autowired LatchkeyCacheManager caches;

  @Test
  void theBulkMethodSharesEntriesAndEvictions() {
    assertThat(products.find(1)).isPresent();
    assertThat(caches.getNativeCache("products").asMap()).containsOnlyKeys(1L);
    database.sql("UPDATE product SET cents = 7").update();
    assertThat(products.findAll(List.of(2L, 1L, 99L)).values())
        .map(Product::cents)
        .containsExactly(7, 2400);

    products.reprice(1, 8);
    assertThat(products.findAll(List.of(1L)).get(1L).cents()).isEqualTo(8);
  }
}
