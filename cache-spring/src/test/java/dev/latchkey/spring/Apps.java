package dev.latchkey.spring;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Link;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.cache.annotation.CacheKey;
import javax.cache.annotation.CacheResult;
import javax.cache.annotation.CacheValue;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.CachePut;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.Caching;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.util.ClassUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The application that the tests start, and ways to look at it. */
final class Apps {
  static final ApplicationContextRunner WITHOUT_CACHING =
      new ApplicationContextRunner()
          .withConfiguration(AutoConfigurations.of(LatchkeyAutoConfiguration.class));
  static final ApplicationContextRunner APP =
      WITHOUT_CACHING.withUserConfiguration(WithCaching.class);

  private Apps() {}

  static Cache<Object, Object> nativeCache(ApplicationContext context, String name) {
    return context.getBean(LatchkeyCacheManager.class).getNativeCache(name);
  }

  /** Returns one of the classes that Boot 4 moved. */
  static Class<?> bootsClass(String simpleName) {
    return BootsCacheProperties.PACKAGES.stream()
        .map(bootPackage -> bootPackage + "." + simpleName)
        .filter(name -> ClassUtils.isPresent(name, null))
        .map(name -> ClassUtils.resolveClassName(name, null))
        .findAny()
        .orElseThrow();
  }

  static long maximum(ApplicationContext context, String name) {
    return nativeCache(context, name).policy().eviction().orElseThrow().getMaximum();
  }

  static ApplicationContextRunner withVariables(Map<String, Object> variables) {
    return APP.withInitializer(
        context ->
            context
                .getEnvironment()
                .getPropertySources()
                .replace(
                    "systemEnvironment",
                    new SystemEnvironmentPropertySource("systemEnvironment", variables)));
  }

  static void assertRefused(ApplicationContextRunner runner, String message) {
    runner.run(context -> assertThat(context).getFailure().hasStackTraceContaining(message));
  }

  /** Returns a list that will get what the cache tells other instances. */
  static List<Object> broadcastsOf(Cache<Object, Object> cache) {
    List<Object> told = new ArrayList<>();
    cache
        .policy()
        .link(
            new Link.Listener<>() {
              @Override
              public void onKey(Object key) {
                told.add(key);
              }

              @Override
              public void onTag(String tag) {
                told.add(tag);
              }

              @Override
              public void onAll() {
                told.add("all");
              }
            });
    return told;
  }

  static <T> CompletableFuture<T> onAnotherThread(Callable<T> task) {
    CompletableFuture<T> outcome = new CompletableFuture<>();
    new Thread(
            () -> {
              try {
                outcome.complete(task.call());
              } catch (Throwable t) {
                outcome.completeExceptionally(t);
              }
            })
        .start();
    return outcome;
  }

  /** Polls; the tests' timeout ends a wait that would never end. */
  static void await(BooleanSupplier condition) throws InterruptedException {
    while (!condition.getAsBoolean()) {
      LockSupport.parkNanos(MILLISECONDS.toNanos(1));
      if (Thread.interrupted()) {
        throw new InterruptedException();
      }
    }
  }

  @Configuration(proxyBeanMethods = false)
  @EnableCaching
  static class WithCaching {
    @Bean
    Methods methods() {
      return new Methods();
    }
  }

  /** One method for each use of the annotations, on the cache "a". Callers bring the body. */
  public static class Methods {
    @Cacheable(cacheNames = "a", key = "#p0", unless = "#result == 'skip'")
    public String plain(String key, Callable<String> body) throws Exception {
      return body.call();
    }

    @Cacheable(
        cacheNames = {"a", "b"},
        key = "#p0",
        cacheManager = "cacheManager")
    public String inTwoCaches(String key, Callable<String> body) throws Exception {
      return body.call();
    }

    @Caching(
        cacheable = @Cacheable(cacheNames = "a", key = "#p0"),
        put = @CachePut(cacheNames = "b", key = "#p0"))
    public String fillAndPut(String key, Callable<String> body) throws Exception {
      return body.call();
    }

    @Cacheable(cacheNames = "a", key = "#p0", sync = true)
    public String sync(String key, Callable<String> body) throws Exception {
      return body.call();
    }

    @Cacheable(cacheNames = "a", key = "#p0")
    public CompletableFuture<String> future(String key, Supplier<CompletableFuture<String>> body) {
      return body.get();
    }

    @Cacheable(cacheNames = "a", key = "#p0", sync = true)
    public CompletableFuture<String> syncFuture(
        String key, Supplier<CompletableFuture<String>> body) {
      return body.get();
    }

    @Cacheable(cacheNames = "a", key = "#p0")
    public Mono<String> mono(String key, Mono<String> body) {
      return body;
    }

    @Cacheable(cacheNames = "a", key = "#p0", sync = true)
    public Mono<String> syncMono(String key, Mono<String> body) {
      return body;
    }

    @Cacheable(cacheNames = "a", key = "#p0")
    public Flux<String> flux(String key, Flux<String> body) {
      return body;
    }

    @Cacheable(cacheNames = "a", key = "#p0", sync = true)
    public Flux<String> syncFlux(String key, Flux<String> body) {
      return body;
    }

    @CachePut(cacheNames = "a", key = "#p0")
    public String put(String key, String value) {
      return value;
    }

    @CachePut(cacheNames = "a", key = "#p0")
    public CompletableFuture<String> putLater(String key, CompletableFuture<String> value) {
      return value;
    }

    @CacheResult(cacheName = "a")
    public String jsr107(@CacheKey String key, Callable<String> body) throws Exception {
      return body.call();
    }

    @javax.cache.annotation.CachePut(cacheName = "a")
    public void jsr107Put(String key, @CacheValue String value) {}

    @Cacheable(
        cacheNames = {"a", "b"},
        key = "#p0")
    public Mono<String> monoInTwoCaches(String key, Mono<String> body) {
      return body;
    }

    private Function<Collection<String>, Map<String, String>> bulkSource;

    /** A bulk method has only one parameter, so its body comes beforehand. */
    public void bulkSource(Function<Collection<String>, Map<String, String>> body) {
      bulkSource = body;
    }

    @BulkCacheable("a")
    public Map<String, String> bulk(Collection<String> keys) {
      return bulkSource.apply(keys);
    }

    @CacheEvict(cacheNames = "a", key = "#p0")
    public void evictAfter(String key, Runnable body) {
      body.run();
    }

    @CacheEvict("a")
    public void evict(String key) {}

    @CacheEvict(cacheNames = "a", beforeInvocation = true)
    public void evictFirst(String key) {}

    @CacheEvict(cacheNames = "a", allEntries = true)
    public void clear() {}

    @CacheEvict(cacheNames = "a", allEntries = true, beforeInvocation = true)
    public void clearFirst() {}
  }
}
