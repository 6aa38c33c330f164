package dev.latchkey.examples.spring;

import dev.latchkey.micrometer.LatchkeyMetrics;
import dev.latchkey.spring.LatchkeyCacheManager;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.cache.support.CompositeCacheManager;
import org.springframework.context.annotation.Bean;

/** Managers that the application makes itself. */
@EnableCaching
final class OwnManagers {
  @Bean
  CacheManager cacheManager(LatchkeyCacheManager.Builder builder) {
    CacheManager local = builder.cacheNames("products", "prices").build();
    return new CompositeCacheManager(local, new ConcurrentMapCacheManager());
  }

  static LatchkeyCacheManager byHand(MeterRegistry registry) {
    LatchkeyCacheManager manager =
        LatchkeyCacheManager.newBuilder()
            .customizer((name, builder) -> builder.expireAfterWrite(Duration.ofMinutes(10)))
            .listener((name, cache) -> LatchkeyMetrics.monitor(registry, cache, name))
            .build();
    return manager;
  }
}
