package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.nativeCache;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.CachingConfigurer;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.SimpleCacheResolver;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Configuration;

/** The short way to a cache must give what Spring's own way gives. */
class SimpleMethodTest {
  @Test
  void resultsKeysAndCountsAreSpringsOwn() {
    List<List<Object>> observations = new ArrayList<>();
    for (ApplicationContextRunner app :
        List.of(APP, APP.withUserConfiguration(SpringsOwnWay.class))) {
      app.withBean(Shapes.class).run(context -> observations.add(observe(context)));
    }
    assertThat(observations.get(0)).isEqualTo(observations.get(1)).contains(Optional.of(8));
  }

  private static List<Object> observe(ApplicationContext context) {
    Shapes shapes = context.getBean(Shapes.class);
    List<Callable<Object>> calls =
        List.of(
            shapes::none,
            () -> shapes.one("x"),
            () -> shapes.one(null),
            () -> shapes.one(new int[] {1}),
            () -> shapes.two("x", 1),
            () -> shapes.named("ignored", "y"),
            () -> shapes.named("ignored", null),
            () -> shapes.spread("p", "q"),
            () -> shapes.optional(true),
            () -> shapes.optional(false),
            () -> shapes.syncOptional(1),
            () -> shapes.syncOptional(0),
            () -> shapes.syncOptional(-1),
            () -> shapes.never("z"),
            () -> shapes.illegal("z"));
    List<Object> seen = new ArrayList<>();
    for (int round = 0; round < 2; round++) {
      for (Callable<Object> call : calls) {
        try {
          seen.add(call.call());
        } catch (Exception e) {
          seen.add(e.getClass());
        }
      }
    }
    var cache = nativeCache(context, "shapes");
    seen.add(new HashMap<>(cache.asMap()));
    seen.add(List.of(cache.stats().hitCount(), cache.stats().missCount()));
    return seen;
  }

  /** A resolver of another class keeps every method off the short way. */
  @Configuration(proxyBeanMethods = false)
  static class SpringsOwnWay implements CachingConfigurer {
    @Autowired ObjectProvider<CacheManager> manager;

    @Override
    public CacheResolver cacheResolver() {
      return new SimpleCacheResolver(manager.getObject()) {};
    }
  }

  @CacheConfig(cacheNames = "shapes")
  public static class Shapes {
    private int calls;

    @Cacheable
    public int none() {
      return ++calls;
    }

    @Cacheable
    public int one(Object key) {
      return ++calls;
    }

    @Cacheable
    public int two(String first, int second) {
      return ++calls;
    }

    @Cacheable(key = "#id")
    public int named(String other, String id) {
      return ++calls;
    }

    @Cacheable
    public int spread(String... parts) {
      return ++calls;
    }

    @Cacheable
    public Optional<Integer> optional(boolean present) {
      return Optional.of(++calls).filter(value -> present);
    }

    @Cacheable(sync = true)
    public Optional<Integer> syncOptional(int sign) throws IOException {
      if (sign < 0) {
        throw new IOException();
      }
      return Optional.of(++calls).filter(value -> sign > 0);
    }

    @Cacheable(unless = "true")
    public int never(String key) {
      return ++calls;
    }

    @Cacheable(sync = true, unless = "true")
    public int illegal(String key) {
      return ++calls;
    }
  }
}
