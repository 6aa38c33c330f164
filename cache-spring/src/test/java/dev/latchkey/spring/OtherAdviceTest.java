package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.spring.EveryKind.Kind;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.aspectj.lang.ProceedingJoinPoint;
import org.aspectj.lang.annotation.Around;
import org.aspectj.lang.annotation.Aspect;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.CachingConfigurer;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.EnableAspectJAutoProxy;
import org.springframework.core.annotation.Order;
import org.springframework.core.task.TaskDecorator;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.annotation.EnableTransactionManagement;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import reactor.core.publisher.Mono;

/** Retries, fallbacks, transactions, error handlers and decorators around cached methods. */
class OtherAdviceTest extends RunningApp {
  private final AtomicLong nanos = new AtomicLong();

  private void startWithFakeTime(String... properties) {
    context.registerBean(
        LatchkeyCustomizer.class, () -> (name, builder) -> builder.ticker(nanos::get));
    start(properties);
  }

  private void refreshAfter(Runnable read) throws InterruptedException {
    long before = cache.stats().refreshCount();
    nanos.addAndGet(Duration.ofMinutes(2).toNanos());
    read.run();
    Apps.await(() -> cache.stats().refreshCount() > before && cache.policy().refreshes().isEmpty());
  }

  @Test
  void aLoadsFailureIsNoCaseForTheErrorHandler() {
    try (var app = new EveryKind(beans -> beans.register(ResilienceTest.Swallowing.class))) {
      for (Kind kind : Stream.of(Kind.values()).filter(Kind::loads).toList()) {
        // By id, since an earlier kind's load may start after it has timed out.
        Map<Long, Integer> calls = new ConcurrentHashMap<>();
        app.probe.cache = "backoff";
        app.probe.source =
            id ->
                CompletableFuture.failedFuture(
                    new IllegalStateException("call " + calls.merge(id, 1, Integer::sum)));
        for (int i = 0; i < 3; i++) {
          assertThat(app.failureOf(kind, kind.name().hashCode()))
              .as("%s", kind)
              .hasMessage("call 1");
        }

        CompletableFuture<Object> stalled = new CompletableFuture<>();
        app.probe.cache = "hurried";
        app.probe.source = id -> stalled;
        assertThat(app.failureOf(kind, kind.name().hashCode()))
            .isInstanceOf(WaitTimeoutException.class);
        stalled.complete("late");
      }
    }
  }

  @Test
  void anAsyncMethodThatThrowsIsCalledOnce() {
    context.register(ResilienceTest.Swallowing.class);
    start();
    AtomicInteger calls = new AtomicInteger();
    Supplier<CompletableFuture<String>> throwing =
        () -> {
          throw new IllegalStateException("call " + calls.incrementAndGet());
        };
    assertThatThrownBy(() -> methods.syncFuture("k", throwing).join()).hasMessage("call 1");
  }

  @Test
  void aDecoratorThatNeedsARequestFailsOnlyWorkOnOtherThreads() throws Exception {
    TaskDecorator needsRequest =
        task -> {
          throw new IllegalStateException("no request");
        };
    context.registerBean(TaskDecorator.class, () -> needsRequest);
    startWithFakeTime("latchkey.defaults.refresh-after-write=1m");
    assertThat(methods.sync("k", () -> "old")).isEqualTo("old");
    assertThat(methods.sync("k", NOT_CALLED)).isEqualTo("old");
    assertThat(methods.bulk(List.of("k"))).containsValue("old");

    refreshAfter(
        () -> assertThat(methods.syncMono("k", Mono.just("new")).block()).isEqualTo("old"));
    assertThat(cache.stats().refreshFailureCount()).isOne();
    assertThat(cache.asMap()).containsValue("old");
  }

  @ParameterizedTest
  @CsvSource({"1, new, 0", "2, old, 1"})
  void aBatchStoresOnlyWhatItsMethodReturned(int failures, String stored, int failedRefreshes)
      throws Exception {
    context.register(RetryThenFallBack.class);
    startWithFakeTime(
        "latchkey.defaults.refresh-after-write=1m",
        "latchkey.defaults.refresh-in-batches.largest=1",
        "latchkey.defaults.refresh-in-batches.linger=1h");
    cache.put("k", "old");
    AtomicInteger calls = new AtomicInteger();
    methods.bulkSource(
        ids -> {
          if (calls.incrementAndGet() <= failures) {
            throw new IllegalStateException("down");
          }
          return Map.of("k", "new");
        });

    refreshAfter(() -> methods.bulk(List.of("k")));

    assertThat(calls).hasValue(2);
    assertThat(cache.asMap()).isEqualTo(Map.of("k", stored));
    assertThat(cache.stats().refreshFailureCount()).isEqualTo(failedRefreshes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"plain", "sync", "syncFuture"})
  void aBulkMethodMayLoadAndRefreshThroughTheSingleOne(String kind) throws Exception {
    startWithFakeTime("latchkey.defaults.refresh-after-write=1m");
    AtomicReference<String> row = new AtomicReference<>("old");
    Callable<String> single =
        () ->
            switch (kind) {
              case "plain" -> methods.plain("k", row::get);
              case "sync" -> methods.sync("k", row::get);
              default -> methods.syncFuture("k", Mono.just(row.get())::toFuture).join();
            };
    methods.bulkSource(ids -> Map.of("k", Mono.fromCallable(single).block()));
    assertThat(methods.bulk(List.of("k"))).containsValue("old");
    row.set("new");
    refreshAfter(() -> methods.bulk(List.of("k")));
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "new"));
  }

  @Test
  void theSingleMethodMayLoadThroughTheBulkOne() throws Exception {
    start();
    methods.bulkSource(ids -> ids.stream().collect(Collectors.toMap(id -> id, id -> "row " + id)));
    assertThat(methods.sync("1", () -> methods.bulk(List.of("1", "2")).get("1")))
        .isEqualTo("row 1");
    assertThat(cache.asMap()).isEqualTo(Map.of("1", "row 1", "2", "row 2"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aTransactionWrapsABulkMethodAsItDoesTheSingleOne(boolean cachingFirst) {
    Class<?> first = cachingFirst ? EveryKind.WithCaching.class : WithTransactions.class;
    Class<?> second = cachingFirst ? WithTransactions.class : EveryKind.WithCaching.class;
    Apps.WITHOUT_CACHING
        .withUserConfiguration(first, second, Products.class)
        .withPropertyValues("latchkey.defaults.load-timeout=1h")
        .run(
            app -> {
              Products products = app.getBean(Products.class);
              assertThat(products.findAll(List.of(1L)).get(1L))
                  .isEqualTo(products.find(2))
                  .isEqualTo(cachingFirst);
            });
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aClassLevelCacheableLeavesTheBulkMethodAlone(boolean anotherProvider) {
    var runner = Apps.APP.withUserConfiguration(AllCached.class);
    if (anotherProvider) {
      runner =
          runner
              .withBean(CacheManager.class, ConcurrentMapCacheManager::new)
              .withPropertyValues("latchkey.enabled=false");
    }
    runner.run(
        app -> {
          AllCached prices = app.getBean(AllCached.class);
          assertThat(prices.findAll(List.of(1L))).containsValue(1);
          assertThat(prices.find(1)).isOne();
          app.getBean(CacheManager.class).getCache("prices").evict(1L);
          assertThat(prices.findAll(List.of(1L))).containsValue(2);
        });
  }

  @Test
  void theDefaultResolverMayChooseEachIdsCacheAndNothingIsCachedDuringStartUp() {
    Apps.APP
        .withUserConfiguration(Sharded.class, ByParity.class)
        .run(
            app -> {
              assertThat(Apps.nativeCache(app, "odd").asMap()).isEmpty();
              assertThat(app.getBean(Sharded.class).findAll(List.of(1L, 2L, 3L)).keySet())
                  .containsExactly(1L, 2L, 3L);
              assertThat(Apps.nativeCache(app, "odd").asMap()).containsOnlyKeys(1L, 3L);
              assertThat(Apps.nativeCache(app, "even").asMap()).containsOnlyKeys(2L);
            });
  }

  /** Stands outside the cache, as retry and circuit-breaker libraries do. */
  @Aspect
  @Order(0)
  @EnableAspectJAutoProxy
  static class RetryThenFallBack {
    @Around("execution(* *..Methods.bulk(..))")
    Object around(ProceedingJoinPoint call) throws Throwable {
      for (int attempt = 0; attempt < 2; attempt++) {
        try {
          return call.proceed();
        } catch (IllegalStateException down) {
          // Try again, and then give up.
        }
      }
      return Map.of("k", "fallback");
    }
  }

  @Test
  void aResolverMayChooseBetweenCachesOfOneName() {
    var shards =
        List.of(
            LatchkeyCacheManager.newBuilder().build(), LatchkeyCacheManager.newBuilder().build());
    context.registerBean(Sharded.class);
    context.registerBean(
        CachingConfigurer.class,
        () ->
            new CachingConfigurer() {
              @Override
              public CacheResolver cacheResolver() {
                return call ->
                    List.of(shards.get(((Long) call.getArgs()[0]).intValue()).getCache("a"));
              }
            });
    start();
    context.getBean(Sharded.class).findAll(List.of(0L, 1L));
    assertThat(shards.get(0).getNativeCache("a").asMap()).containsOnlyKeys(0L);
    assertThat(shards.get(1).getNativeCache("a").asMap()).containsOnlyKeys(1L);
  }

  @EnableTransactionManagement
  static class WithTransactions {
    @Bean
    PlatformTransactionManager transactions() {
      return new DataSourceTransactionManager(new DriverManagerDataSource("jdbc:h2:mem:"));
    }
  }

  @Transactional
  public static class Products {
    @Cacheable(cacheNames = "products", sync = true)
    public boolean find(long id) {
      return TransactionSynchronizationManager.isActualTransactionActive();
    }

    @BulkCacheable("products")
    public Map<Long, Boolean> findAll(List<Long> ids) {
      return Map.of(ids.get(0), find(0));
    }
  }

  @Cacheable("prices")
  public static class AllCached {
    private int calls;

    public int find(long id) {
      return ++calls;
    }

    @BulkCacheable("prices")
    public Map<Long, Integer> findAll(List<Long> ids) {
      return Map.of(ids.get(0), ++calls);
    }
  }

  public static class Sharded {
    @BulkCacheable
    public Map<Long, Long> findAll(List<Long> ids) {
      return ids.stream().collect(Collectors.toMap(id -> id, id -> id));
    }
  }

  @Configuration(proxyBeanMethods = false)
  static class ByParity implements CachingConfigurer {
    private final ObjectProvider<CacheManager> manager;

    ByParity(ObjectProvider<CacheManager> manager) {
      this.manager = manager;
    }

    @Override
    public CacheResolver cacheResolver() {
      return call ->
          List.of(manager.getObject().getCache((Long) call.getArgs()[0] % 2 == 0 ? "even" : "odd"));
    }

    @Bean
    String warmedUp(Sharded sharded) {
      return sharded.findAll(List.of(1L)).toString();
    }
  }
}
