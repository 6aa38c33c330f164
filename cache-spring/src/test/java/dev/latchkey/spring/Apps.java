package dev.latchkey.spring;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.Cache;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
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
