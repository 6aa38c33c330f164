package dev.latchkey.examples.spring;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Snapshot;
import dev.latchkey.micrometer.LatchkeyMetrics;
import dev.latchkey.spring.LatchkeyCacheManager;
import dev.latchkey.spring.LatchkeyCustomizer;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.BiConsumer;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.annotation.Bean;

/** A customizer, the native cache, and metrics by hand. */
@EnableCaching
final class Quoted {
  @Bean
  LatchkeyCustomizer weighPages() {
    return (name, builder) -> {
      if (name.equals("pages")) {
        builder.maximumWeight(50_000_000);
        builder.weigher((key, value) -> value instanceof String page ? page.length() : 1);
      }
    };
  }

  static void export(LatchkeyCacheManager manager, BiConsumer<Object, Object> exporter) {
    Cache<Object, Object> pages = manager.getNativeCache("pages");
    try (Snapshot<Object, Object> snapshot = pages.snapshot()) {
      snapshot.forEach(exporter);
    }
  }

  static Cache<String, Integer> monitor(MeterRegistry registry) {
    Cache<String, Integer> prices = Latchkey.newBuilder().maximumSize(10_000).recordStats().build();
    LatchkeyMetrics.monitor(registry, prices, "prices");
    return prices;
  }
}
