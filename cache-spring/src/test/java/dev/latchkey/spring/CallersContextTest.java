package dev.latchkey.spring;

import static dev.latchkey.spring.EveryKind.TENANT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.spring.Apps.Methods;
import dev.latchkey.spring.EveryKind.Kind;
import dev.latchkey.spring.EveryKind.Write;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cache.CacheManager;
import org.springframework.cache.support.SimpleCacheManager;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.task.TaskDecorator;
import reactor.core.publisher.Mono;

/** Keys, conditions and caches are worked out once, by the caller, wherever the result ends up. */
class CallersContextTest {
  private static final AtomicLong IDS = new AtomicLong();
  private static EveryKind app;

  @BeforeAll
  static void start() {
    TaskDecorator carryTenant =
        task -> {
          String tenant = TENANT.get();
          return () -> as(tenant, Executors.callable(task));
        };
    app = new EveryKind(context -> context.registerBean(TaskDecorator.class, () -> carryTenant));
  }

  @AfterAll
  static void stop() {
    app.close();
  }

  private static <T> T as(String tenant, Callable<T> action) {
    TENANT.set(tenant);
    try {
      return action.call();
    } catch (Exception e) {
      throw new IllegalStateException(e);
    } finally {
      TENANT.remove();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"none", "shared", "timeout", "refresh", "stale", "backoff", "absence"})
  void eachTenantGetsItsOwnValue(String setting) {
    app.probe.cache = setting;
    app.probe.answer(id -> "row of " + TENANT.get());
    for (Kind kind : Kind.values()) {
      long id = IDS.incrementAndGet();
      app.probe.resolved.clear();
      var north = as("north", () -> app.call(kind, id));
      var south = as("south", () -> app.call(kind, id));

      assertThat(as("south", () -> north.get().join())).as("%s", kind).isEqualTo("row of north");
      assertThat(south.get().join()).as("%s", kind).isEqualTo("row of south");
      assertThat(app.probe.resolved)
          .as("%s", kind)
          .doesNotHaveDuplicates()
          .hasSize(kind == Kind.BULK ? 4 : 6)
          .allMatch(what -> what.endsWith("north") || what.endsWith("south"));
      assertThat(as("north", () -> app.read(kind, id))).isEqualTo("row of north");
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"FUTURE", "MONO", "SUSPEND"})
  void aWriteThatEndsOnAnotherThreadReachesItsTenantsKey(Kind kind) {
    app.probe.cache = "none";
    for (Write write : Write.values()) {
      long id = IDS.incrementAndGet();
      Apps.nativeCache(app.context, "none").put("north" + id, "old");
      CompletableFuture<Object> row = new CompletableFuture<>();
      app.probe.source = unused -> row;
      app.probe.resolved.clear();

      CompletableFuture<?> result = as("north", () -> app.call(kind, write, id)).get();
      Apps.onAnotherThread(() -> row.complete("new")).join();
      result.join();

      assertThat(app.cached("north" + id)).isEqualTo(write == Write.PUT ? "new" : null);
      assertThat(app.probe.resolved)
          .doesNotHaveDuplicates()
          .allMatch(what -> what.endsWith("north"));
    }
  }

  @Test
  void aSharedMonoKeepsItsSubscribersContextAndLeavesItsThreadAlone() {
    Apps.APP
        .withPropertyValues("latchkey.caches.a.share=1h")
        .withBean(TaskDecorator.class, () -> task -> () -> as("worker", Executors.callable(task)))
        .run(
            context -> {
              Mono<String> user = Mono.deferContextual(all -> Mono.just(all.<String>get("user")));
              Mono<String> cached = context.getBean(Methods.class).mono("k", user);
              Callable<String> subscriber =
                  () -> cached.contextWrite(all -> all.put("user", "ann")).block() + TENANT.get();
              assertThat(as(" of north", subscriber)).isEqualTo("ann of north");
            });
  }

  @Test
  void aSharedValuePassesThroughADecoratorUnderTheCallersKey() {
    OtherInstances others = new OtherInstances();
    others.getValues().put("north:k", "theirs");
    Apps.APP
        .withPropertyValues("latchkey.caches.a.share=1h")
        .withUserConfiguration(Prefixing.class)
        .run(
            context -> {
              var cache = context.getBean(CacheManager.class).getCache("a").getNativeCache();
              linkTo(cache, others);
              Methods methods = context.getBean(Methods.class);
              Mono<String> north = as("north", () -> methods.mono("k", Mono.just("ours")));
              assertThat(north.block()).isEqualTo("THEIRS");
            });
  }

  @SuppressWarnings("unchecked")
  private static void linkTo(Object cache, OtherInstances others) {
    ((dev.latchkey.Cache<Object, Object>) cache).policy().link(others, others);
  }

  /** A decorator that changes keys on their way in and values on their way out. */
  @Configuration(proxyBeanMethods = false)
  static class Prefixing {
    @Bean
    CacheManager cacheManager(LatchkeyCacheManager.Builder builder) {
      SimpleCacheManager manager = new SimpleCacheManager();
      manager.setCaches(
          List.of(
              new ForwardingCache(builder.build().getCache("a")) {
                @Override
                public ValueWrapper get(Object key) {
                  ValueWrapper hit = cache.get(TENANT.get() + ":" + key);
                  return hit == null ? null : () -> hit.get().toString().toUpperCase(Locale.ROOT);
                }

                @Override
                public CompletableFuture<?> retrieve(Object key) {
                  return cache.retrieve(TENANT.get() + ":" + key);
                }

                @Override
                public void put(Object key, Object value) {
                  cache.put(TENANT.get() + ":" + key, value);
                }
              }));
      return manager;
    }
  }
}
