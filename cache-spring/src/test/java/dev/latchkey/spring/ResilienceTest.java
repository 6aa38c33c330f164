package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.await;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.spring.Shop.Item;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.aspectj.lang.JoinPoint;
import org.aspectj.lang.annotation.Aspect;
import org.aspectj.lang.annotation.Before;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.CachingConfigurer;
import org.springframework.cache.interceptor.CacheErrorHandler;
import org.springframework.cache.interceptor.LoggingCacheErrorHandler;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.EnableAspectJAutoProxy;
import org.springframework.core.task.TaskDecorator;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Refresh, stale values and timeouts through sync=true, and the context that a method runs in. */
class ResilienceTest extends RunningApp {
  private static final String REFRESH = "latchkey.defaults.refresh-after-write=1m";
  private static final ThreadLocal<String> USER = new ThreadLocal<>();
  private static final Callable<String> FAILING =
      () -> {
        throw new IOException("down");
      };

  private final AtomicLong nanos = new AtomicLong();
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

  @BeforeEach
  void useAFakeClockAndADecorator() {
    customize("clock", (name, builder) -> builder.ticker(nanos::get));
    context.registerBean(TaskDecorator.class, () -> ResilienceTest::carryUser);
  }

  @AfterEach
  void forgetUser() {
    USER.remove();
  }

  private static Runnable carryUser(Runnable task) {
    String user = USER.get();
    return () -> {
      USER.set(user);
      try {
        task.run();
      } finally {
        USER.remove();
      }
    };
  }

  private void customize(String bean, LatchkeyCustomizer customizer) {
    context.registerBean(bean, LatchkeyCustomizer.class, () -> customizer);
  }

  private void startWithHeldTasks(String... properties) {
    customize("executor", (name, builder) -> builder.executor(tasks::add));
    start(properties);
  }

  private void runTasks() {
    onAnotherThread(
            () -> {
              while (!tasks.isEmpty()) {
                tasks.remove().run();
              }
              return null;
            })
        .join();
  }

  private void passMinutes(int minutes) {
    nanos.addAndGet(MINUTES.toNanos(minutes));
  }

  @Test
  void eachRefreshRunsInTheContextOfTheCallThatStartedIt() throws Exception {
    startWithHeldTasks(REFRESH);
    int moreThanRunAtOnce = 100;
    for (int i = 0; i < moreThanRunAtOnce; i++) {
      cache.put("k" + i, "old");
    }
    passMinutes(2);
    for (int i = 0; i < moreThanRunAtOnce; i++) {
      USER.set("user of k" + i);
      String current =
          i % 2 == 0
              ? methods.sync("k" + i, USER::get)
              : methods.syncMono("k" + i, Mono.fromCallable(USER::get)).block();
      assertThat(current).isEqualTo("old");
    }
    runTasks();
    assertThat(cache.asMap())
        .hasSize(moreThanRunAtOnce)
        .allSatisfy((key, value) -> assertThat(value).isEqualTo("user of " + key));
  }

  @Test
  void aRefreshNeverRunsInTheContextOfAnUnrelatedCall() throws Exception {
    startWithHeldTasks(REFRESH);
    cache.put("ann's", "old");
    passMinutes(2);
    USER.set("ann");
    methods.sync("ann's", USER::get);

    USER.set("bob");
    Callable<String> helpsTheExecutor =
        () -> {
          tasks.remove().run();
          return USER.get();
        };
    assertThat(methods.sync("bob's", helpsTheExecutor)).isEqualTo("bob");
    assertThat(cache.policy().getIfPresentQuietly("ann's")).isEqualTo("old");

    USER.set("ann");
    methods.sync("ann's", USER::get);
    runTasks();
    assertThat(cache.getIfPresent("ann's")).isEqualTo("ann");
  }

  @Test
  void aRefreshStoresNothingOnceItsCallerHasReusedTheArgument() {
    context.registerBean(Queries.class);
    startWithHeldTasks(REFRESH);
    Queries queries = context.getBean(Queries.class);
    cache.putAll(Map.of(1L, "old", 2L, "old", 3L, "old"));
    passMinutes(2);
    Item reused = Item.of(1, 0);
    queries.find(reused);
    reused.id = 2;
    queries.findLater(reused).join();
    reused.id = 3;
    queries.find(reused);
    runTasks();
    assertThat(cache.asMap()).isEqualTo(Map.of(1L, "old", 2L, "old", 3L, "row 3"));
  }

  public static class Queries {
    @Cacheable(cacheNames = "a", key = "#p0.id", sync = true)
    public String find(Item like) {
      return "row " + like.id;
    }

    @Cacheable(cacheNames = "a", key = "#p0.id", sync = true)
    public CompletableFuture<String> findLater(Item like) {
      return completedFuture("row " + like.id);
    }
  }

  @Test
  void callersThatLeaveAStalledLoadAreForgotten() {
    start();
    CompletableFuture<String> stalled = new CompletableFuture<>();
    CompletableFuture<String> patient = methods.syncFuture("k", () -> stalled);
    methods.syncFuture("k", () -> stalled).cancel(true);
    methods.syncMono("k", Mono.never()).subscribe().dispose();
    assertThat(cache.stats().waitingCallers()).isOne();
    stalled.complete("row");
    assertThat(patient.join()).isEqualTo("row");
  }

  @Test
  void aTimedOutPublisherIsCancelled() throws InterruptedException {
    start("latchkey.defaults.load-timeout=1ms");
    CountDownLatch cancelled = new CountDownLatch(1);
    AtomicInteger subscriptions = new AtomicInteger();
    Mono<String> stalled =
        Mono.<String>never()
            .doOnSubscribe(subscription -> subscriptions.incrementAndGet())
            .doOnCancel(cancelled::countDown);
    while (subscriptions.get() == 0) { // A load can time out before it starts.
      assertThatThrownBy(methods.syncMono("k", stalled)::block)
          .isInstanceOf(WaitTimeoutException.class);
    }
    assertThat(cancelled.await(1, MINUTES)).isTrue();
  }

  @Test
  void aMissRunsOnTheCallersThreadAndLeavesItsContextAlone() throws Exception {
    start(REFRESH);
    USER.set("ann");
    assertThat(methods.sync("k", () -> Thread.currentThread().getName()))
        .isEqualTo(Thread.currentThread().getName());
    assertThatThrownBy(() -> methods.sync("other", FAILING)).isInstanceOf(IOException.class);
    assertThat(USER.get()).isEqualTo("ann");
  }

  @Test
  void readersCanWaitForTheRefresh() throws Exception {
    startWithHeldTasks(REFRESH, "latchkey.defaults.refresh-mode=readers-wait");
    cache.put("k", "old");
    passMinutes(2);
    USER.set("ann");
    assertThat(methods.sync("k", USER::get)).isEqualTo("ann");
    assertThat(USER.get()).isEqualTo("ann");
  }

  @Test
  void aLoadWithATimeoutMovesWithItsContextAndItsAdvice() throws Exception {
    context.register(Apps.WithCaching.class, Audit.class);
    start("latchkey.defaults.load-timeout=1h");
    USER.set("ann");
    assertThat(methods.sync("k", () -> USER.get() + " on " + Thread.currentThread().getName()))
        .startsWith("ann on latchkey-worker");
    assertThat(context.getBean(Audit.class).threads)
        .singleElement()
        .asString()
        .startsWith("latchkey-worker");
    assertThatThrownBy(() -> methods.sync("other", FAILING)).isInstanceOf(IOException.class);
  }

  @Test
  void aTimeoutReachesTheCallerEvenIfCacheErrorsAreSwallowed() throws Exception {
    context.register(Swallowing.class);
    startWithHeldTasks("latchkey.defaults.load-timeout=1ms");
    assertThatThrownBy(() -> methods.sync("k", NOT_CALLED))
        .isInstanceOf(WaitTimeoutException.class);
    await(() -> cache.stats().timeoutCount() == 1);
  }

  @Test
  void asyncCallsTimeOutToo() {
    start("latchkey.defaults.load-timeout=1ms");
    assertThatThrownBy(methods.syncMono("k", Mono.never())::block)
        .isInstanceOf(WaitTimeoutException.class);
  }

  @Test
  void aStaleValueAnswersWhileTheSourceFails() throws Exception {
    start("latchkey.caches.a.expire-after-write=1m", "latchkey.caches.a.stale-if-error=5m");
    methods.sync("k", () -> "old");
    passMinutes(2);
    assertThat(methods.sync("k", FAILING)).isEqualTo("old");
    assertThat(methods.syncMono("k", Mono.fromCallable(FAILING)).block()).isEqualTo("old");
    assertThat(
            methods
                .syncFuture(
                    "k",
                    () -> {
                      throw new IllegalStateException();
                    })
                .join())
        .isEqualTo("old");
    passMinutes(5);
    assertThatThrownBy(() -> methods.sync("k", FAILING)).isInstanceOf(IOException.class);
  }

  @Test
  void aBackOffRepeatsTheMethodsOwnException() throws Exception {
    start("latchkey.defaults.retry-backoff.first=1m", "latchkey.defaults.retry-backoff.longest=1h");
    assertThatThrownBy(() -> methods.sync("k", FAILING)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> methods.sync("k", NOT_CALLED)).isInstanceOf(IOException.class);
    passMinutes(2);
    assertThat(methods.sync("k", () -> "v")).isEqualTo("v");
  }

  @Test
  void absenceCanHaveALifetimeOfItsOwn() throws Exception {
    start("latchkey.defaults.cache-absence-for=1m");
    assertThat(methods.sync("k", () -> null)).isNull();
    assertThat(methods.sync("k", NOT_CALLED)).isNull();
    passMinutes(2);
    assertThat(methods.syncFuture("k", () -> completedFuture("v")).join()).isEqualTo("v");
    methods.put("k", null);
    assertThat(methods.plain("k", () -> null)).isNull();
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void closingTheContextStopsQueuedRefreshesButNotLoads() throws Exception {
    startWithHeldTasks(REFRESH);
    AtomicInteger calls = new AtomicInteger();
    Callable<String> counted = () -> "call " + calls.incrementAndGet();
    cache.putAll(Map.of("blocking", "old", "async", "old", "bulk", "old", "after", "old"));
    passMinutes(2);
    methods.sync("blocking", counted);
    methods.syncMono("async", Mono.fromCallable(counted)).block();
    methods.bulkSource(keys -> Map.of("bulk", "call " + calls.incrementAndGet()));
    methods.bulk(List.of("bulk"));
    assertThat(tasks).isNotEmpty();
    context.close();
    methods.sync("after", counted);
    runTasks();
    assertThat(cache.asMap().values()).containsOnly("old");
    assertThat(methods.sync("missing", counted)).isEqualTo("call 1");
  }

  @Test
  void closingTheContextInterruptsARunningRefresh() throws Exception {
    start(REFRESH);
    cache.put("k", "old");
    passMinutes(2);
    CountDownLatch began = new CountDownLatch(1);
    CountDownLatch interrupted = new CountDownLatch(1);
    methods.sync(
        "k",
        () -> {
          began.countDown();
          try {
            new CountDownLatch(1).await();
          } catch (InterruptedException e) {
            interrupted.countDown();
          }
          return "new";
        });
    began.await();
    assertThat(interrupted.getCount()).isOne();
    context.close();
    interrupted.await();
  }

  @Test
  void closingTheContextCancelsAnAsyncRefreshButNotALoad() {
    startWithHeldTasks(REFRESH);
    cache.put("k", "old");
    passMinutes(2);
    Sinks.One<String> source = Sinks.one();
    assertThat(methods.syncMono("k", source.asMono()).block()).isEqualTo("old");
    CompletableFuture<String> load = methods.syncMono("missing", source.asMono()).toFuture();
    runTasks();
    assertThat(source.currentSubscriberCount()).isEqualTo(2);
    context.close();
    assertThat(source.currentSubscriberCount()).isOne();
    source.tryEmitValue("new").orThrow();
    assertThat(load).isCompletedWithValue("new");
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "old", "missing", "new"));
  }

  @Test
  void aLoadWithATimeoutStillRunsAfterTheContextHasClosed() throws Exception {
    start("latchkey.defaults.load-timeout=1h");
    methods.sync("before", () -> "v");
    context.close();
    assertThat(methods.sync("k", () -> "v")).isEqualTo("v");
  }

  @Test
  void aBackgroundMethodSeesItsCallersClassLoader() throws Exception {
    start("latchkey.defaults.load-timeout=1h");
    ClassLoader applications = new ClassLoader("application", getClass().getClassLoader()) {};
    Callable<String> nameOfLoader = () -> Thread.currentThread().getContextClassLoader().getName();
    Callable<String> call =
        () -> {
          Thread.currentThread().setContextClassLoader(applications);
          return methods.sync("k", nameOfLoader);
        };
    assertThat(onAnotherThread(call).join()).isEqualTo("application");
  }

  @Test
  void virtualThreadsAreUsedWhereJavaHasThem() throws Exception {
    start("latchkey.defaults.load-timeout=1h", "spring.threads.virtual.enabled=true");
    assertThat(methods.sync("k", () -> Thread.currentThread().toString()))
        .startsWith(Runtime.version().feature() >= 21 ? "VirtualThread[" : "Thread[")
        .contains("latchkey-worker");
  }

  @Configuration(proxyBeanMethods = false)
  static class Swallowing implements CachingConfigurer {
    @Override
    public CacheErrorHandler errorHandler() {
      return new LoggingCacheErrorHandler();
    }
  }

  @Aspect
  @EnableAspectJAutoProxy
  static class Audit {
    final Queue<String> threads = new ConcurrentLinkedQueue<>();

    @Before("execution(* *..Methods.sync(..))")
    void before(JoinPoint point) {
      threads.add(Thread.currentThread().getName() + " " + point.getArgs()[0]);
    }
  }
}
