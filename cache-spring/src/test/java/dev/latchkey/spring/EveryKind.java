package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.catchThrowable;

import dev.latchkey.Cache;
import java.lang.reflect.Type;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.springframework.boot.test.util.TestPropertyValues;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.CachePut;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.KeyGenerator;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.util.ReflectionUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** An application with every kind of cached method, and a cache for each setting. */
final class EveryKind implements AutoCloseable {
  static final ThreadLocal<String> TENANT = new ThreadLocal<>();

  /** The methods with {@code @Cacheable}, or its bulk form. */
  enum Kind {
    PLAIN,
    FUTURE,
    MONO,
    FLUX,
    SUSPEND,
    FLOW,
    SYNC,
    BULK,
    SYNC_FUTURE,
    SYNC_MONO,
    SYNC_FLUX,
    SYNC_SUSPEND,
    SYNC_FLOW;

    /** Returns whether the cache runs the method, so that the outage settings apply. */
    boolean loads() {
      return compareTo(SYNC) >= 0;
    }

    boolean blocks() {
      return this == PLAIN || this == SYNC || this == BULK;
    }

    boolean isStream() {
      return name().endsWith("FLUX") || name().endsWith("FLOW");
    }
  }

  /** The other annotations. */
  enum Write {
    PUT("put"),
    EVICT("evict"),
    EVICT_FIRST("evictFirst"),
    CLEAR("clear");

    final String method;

    Write(String method) {
      this.method = method;
    }
  }

  final AnnotationConfigApplicationContext context = new AnnotationConfigApplicationContext();
  final Probe probe = new Probe();
  final AtomicLong nanos = new AtomicLong();
  final OtherInstances others = new OtherInstances();
  private final Service service;
  private final Suspending suspending;

  EveryKind(Consumer<AnnotationConfigApplicationContext> setUp, String... properties) {
    TestPropertyValues.of(properties)
        .and(
            "latchkey.caches.stale.expire-after-write=1m",
            "latchkey.caches.stale.stale-if-error=1h",
            "latchkey.caches.backoff.retry-backoff.first=1m",
            "latchkey.caches.backoff.retry-backoff.longest=1h",
            "latchkey.caches.absence.cache-absence-for=1m",
            "latchkey.caches.timeout.load-timeout=1h",
            "latchkey.caches.hurried.load-timeout=1ms",
            "latchkey.caches.refresh.refresh-after-write=1m",
            "latchkey.caches.shared.share=1h")
        .applyTo(context);
    context.registerBean("probe", Probe.class, () -> probe);
    context.registerBean(
        "keys", KeyGenerator.class, () -> (bean, method, ids) -> probe.key(ids[0]));
    context.registerBean(
        "resolver",
        CacheResolver.class,
        () -> call -> List.of(context.getBean(CacheManager.class).getCache(probe.resolve())));
    context.registerBean(
        LatchkeyCustomizer.class, () -> (name, builder) -> builder.ticker(nanos::get));
    context.registerBean(LatchkeyCacheListener.class, Sharing::new);
    context.registerBean(Service.class, () -> new Service(probe::fetch));
    context.registerBean(Suspending.class, () -> new Suspending(probe::fetch));
    setUp.accept(context);
    context.register(WithCaching.class, LatchkeyAutoConfiguration.class);
    context.refresh();
    service = context.getBean(Service.class);
    suspending = context.getBean(Suspending.class);
  }

  /** Calls the method now. Its result is subscribed to, if that is needed, by the supplier. */
  Supplier<CompletableFuture<?>> call(Kind kind, long id) {
    return lazily(
        switch (kind) {
          case PLAIN -> service.plain(id);
          case SYNC -> service.sync(id);
          case BULK -> service.bulk(List.of(id)).get(id);
          case FUTURE -> service.future(id);
          case SYNC_FUTURE -> service.syncFuture(id);
          case MONO -> service.mono(id);
          case SYNC_MONO -> service.syncMono(id);
          case FLUX -> service.flux(id).singleOrEmpty();
          case SYNC_FLUX -> service.syncFlux(id).singleOrEmpty();
          case SUSPEND -> SuspendingKt.launch(suspending, "plain", id);
          case SYNC_SUSPEND -> SuspendingKt.launch(suspending, "sync", id);
          case FLOW -> SuspendingKt.launch(suspending, "flow", id);
          case SYNC_FLOW -> SuspendingKt.launch(suspending, "syncFlow", id);
        });
  }

  /** As {@link #call}, for a method with another annotation and the same kind of result. */
  Supplier<CompletableFuture<?>> call(Kind kind, Write write, long id) {
    String suffix =
        switch (kind) {
          case PLAIN, SYNC, BULK -> "";
          case FUTURE, SYNC_FUTURE -> "Future";
          case MONO, SYNC_MONO, FLUX, SYNC_FLUX -> "Mono";
          case SUSPEND, SYNC_SUSPEND, FLOW, SYNC_FLOW -> null;
        };
    return lazily(
        suffix == null
            ? SuspendingKt.launch(suspending, write.method, id)
            : ReflectionUtils.invokeMethod(
                ReflectionUtils.findMethod(Service.class, write.method + suffix, long.class),
                service,
                id));
  }

  private static Supplier<CompletableFuture<?>> lazily(Object result) {
    if (result instanceof Mono<?> mono) {
      return mono::toFuture;
    }
    return () ->
        result instanceof CompletableFuture<?> future
            ? future
            : CompletableFuture.completedFuture(result);
  }

  Object read(Kind kind, long id) {
    return call(kind, id).get().join();
  }

  /** Returns the innermost cause of a read's failure. */
  Throwable failureOf(Kind kind, long id) {
    Throwable thrown = catchThrowable(() -> read(kind, id));
    return thrown == null ? null : NestedExceptionUtils.getMostSpecificCause(thrown);
  }

  /** Returns what another thread would find under a key, with a stream's one element unwrapped. */
  Object cached(Object key) {
    Object value = Apps.nativeCache(context, probe.cache).policy().getIfPresentQuietly(key);
    return value instanceof List<?> elements ? elements.get(0) : value;
  }

  @Override
  public void close() {
    context.close();
  }

  @EnableCaching
  static class WithCaching {}

  private final class Sharing implements LatchkeyCacheListener {
    @Override
    public void cacheCreated(String name, Cache<Object, Object> cache) {}

    @Override
    public boolean sharedCacheCreated(
        String name, Cache<Object, Object> cache, Duration lifetime, Supplier<Set<Type>> types) {
      cache.policy().link(others, others);
      return true;
    }
  }

  /** Chooses the cache and the methods' body, and notes what was worked out for which tenant. */
  public static final class Probe {
    final Queue<String> resolved = new ConcurrentLinkedQueue<>();
    volatile String cache = "none";
    volatile Function<Long, CompletableFuture<Object>> source;

    void answer(Function<Long, Object> body) {
      source = id -> CompletableFuture.completedFuture(id).thenApply(body);
    }

    private CompletableFuture<Object> fetch(Long id) {
      return source.apply(id);
    }

    public boolean allows() {
      note("condition");
      return true;
    }

    private Object key(Object id) {
      note("key");
      return TENANT.get() == null ? id : TENANT.get() + id;
    }

    private String resolve() {
      note("cache");
      return cache;
    }

    private void note(String what) {
      resolved.add(what + " of " + TENANT.get());
    }
  }

  /** Java's kinds. */
  @CacheConfig(cacheResolver = "resolver", keyGenerator = "keys")
  public static class Service {
    private static final String IF = "@probe.allows()";
    private final Function<Long, CompletableFuture<Object>> source;

    Service(Function<Long, CompletableFuture<Object>> source) {
      this.source = source;
    }

    @BulkCacheable
    public Map<Long, Object> bulk(List<Long> ids) {
      Object row = source.apply(ids.get(0)).join();
      return row == null ? Map.of() : Map.of(ids.get(0), row);
    }

    @Cacheable(condition = IF)
    public Object plain(long id) {
      return source.apply(id).join();
    }

    @Cacheable(condition = IF, sync = true)
    public Object sync(long id) {
      return source.apply(id).join();
    }

    @Cacheable(condition = IF)
    public CompletableFuture<Object> future(long id) {
      return source.apply(id);
    }

    @Cacheable(condition = IF, sync = true)
    public CompletableFuture<Object> syncFuture(long id) {
      return source.apply(id);
    }

    @Cacheable(condition = IF)
    public Mono<Object> mono(long id) {
      return Mono.fromFuture(source.apply(id));
    }

    @Cacheable(condition = IF, sync = true)
    public Mono<Object> syncMono(long id) {
      return Mono.fromFuture(source.apply(id));
    }

    @Cacheable(condition = IF)
    public Flux<Object> flux(long id) {
      return Mono.fromFuture(source.apply(id)).flux();
    }

    @Cacheable(condition = IF, sync = true)
    public Flux<Object> syncFlux(long id) {
      return Mono.fromFuture(source.apply(id)).flux();
    }

    @CachePut(condition = IF)
    public Object put(long id) {
      return source.apply(id).join();
    }

    @CacheEvict(condition = IF)
    public Object evict(long id) {
      return source.apply(id).join();
    }

    @CacheEvict(condition = IF, beforeInvocation = true)
    public Object evictFirst(long id) {
      return source.apply(id).join();
    }

    @CacheEvict(condition = IF, allEntries = true)
    public Object clear(long id) {
      return source.apply(id).join();
    }

    @CachePut(condition = IF)
    public CompletableFuture<Object> putFuture(long id) {
      return source.apply(id);
    }

    @CacheEvict(condition = IF)
    public CompletableFuture<Object> evictFuture(long id) {
      return source.apply(id);
    }

    @CacheEvict(condition = IF, beforeInvocation = true)
    public CompletableFuture<Object> evictFirstFuture(long id) {
      return source.apply(id);
    }

    @CacheEvict(condition = IF, allEntries = true)
    public CompletableFuture<Object> clearFuture(long id) {
      return source.apply(id);
    }

    @CachePut(condition = IF)
    public Mono<Object> putMono(long id) {
      return Mono.fromFuture(source.apply(id));
    }

    @CacheEvict(condition = IF)
    public Mono<Object> evictMono(long id) {
      return Mono.fromFuture(source.apply(id));
    }

    @CacheEvict(condition = IF, beforeInvocation = true)
    public Mono<Object> evictFirstMono(long id) {
      return Mono.fromFuture(source.apply(id));
    }

    @CacheEvict(condition = IF, allEntries = true)
    public Mono<Object> clearMono(long id) {
      return Mono.fromFuture(source.apply(id));
    }
  }
}
