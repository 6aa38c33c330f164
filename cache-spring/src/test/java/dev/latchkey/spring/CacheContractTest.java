package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.await;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.cache.Cache;
import org.springframework.cache.Cache.ValueRetrievalException;
import org.springframework.cache.CacheManager;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Spring's Cache interface, called directly and through the annotations. */
class CacheContractTest extends RunningApp {
  private final IOException checked = new IOException("down");
  private final IllegalStateException unchecked = new IllegalStateException("down");
  private final Callable<String> failing =
      () -> {
        throw checked;
      };
  private Cache spring;

  @BeforeEach
  void startApp() {
    start();
    spring = context.getBean(CacheManager.class).getCache("a");
  }

  @Test
  void directCallsKeepTheContract() {
    assertThat(spring.getName()).isEqualTo("a");
    assertThat(spring.getNativeCache()).isSameAs(cache);
    assertThat(spring.get("k")).isNull();
    assertThat(spring.retrieve("k")).isNull();
    assertThat(spring.putIfAbsent("k", null)).isNull();
    assertThat(spring.putIfAbsent("k", "v").get()).isNull();
    assertThat(((Cache.ValueWrapper) spring.retrieve("k").join()).get()).isNull();
    spring.put("k", "v");
    assertThat(spring.get("k", String.class)).isEqualTo("v");
    assertThatIllegalStateException().isThrownBy(() -> spring.get("k", Integer.class));
    assertThat(spring.evictIfPresent("k")).isTrue();
    assertThat(spring.evictIfPresent("k")).isFalse();
    assertThat(spring.invalidate()).isFalse();
    assertThat(spring.get("k", () -> "loaded")).isEqualTo("loaded");
    assertThat(spring.invalidate()).isTrue();
    assertThatThrownBy(() -> spring.get("k", failing))
        .isInstanceOf(ValueRetrievalException.class)
        .cause()
        .isSameAs(checked);
    assertThatThrownBy(
            spring.retrieve(
                    "k",
                    () -> {
                      throw unchecked;
                    })
                ::join)
        .cause()
        .isSameAs(unchecked);
  }

  @Test
  void nullIsCachedForEveryKindOfCall() throws Exception {
    assertThat(methods.plain("1", () -> null)).isNull();
    assertThat(methods.sync("2", () -> null)).isNull();
    assertThat(methods.future("3", () -> completedFuture(null)).join()).isNull();
    assertThat(methods.syncFuture("4", () -> completedFuture(null)).join()).isNull();
    assertThat(methods.mono("5", Mono.empty()).block()).isNull();
    assertThat(methods.syncMono("6", Mono.empty()).block()).isNull();
    for (String key : List.of("1", "2", "3", "4", "5", "6")) {
      assertThat(methods.plain(key, NOT_CALLED)).isNull();
      assertThat(methods.sync(key, NOT_CALLED)).isNull();
      assertThat(methods.future(key, () -> completedFuture("x")).join()).isNull();
      assertThat(methods.syncMono(key, Mono.just("x")).block()).isNull();
    }
  }

  @Test
  void asyncAndReactiveValuesAreCached() {
    for (String value : List.of("first", "second")) {
      assertThat(methods.future("1", () -> completedFuture(value)).join()).isEqualTo("first");
      assertThat(methods.syncFuture("2", () -> completedFuture(value)).join()).isEqualTo("first");
      assertThat(methods.mono("3", Mono.just(value)).block()).isEqualTo("first");
      assertThat(methods.syncMono("4", Mono.just(value)).block()).isEqualTo("first");
      assertThat(methods.flux("5", Flux.just(value, "z")).toIterable())
          .containsExactly("first", "z");
      assertThat(methods.syncFlux("6", Flux.just(value, "z")).toIterable())
          .containsExactly("first", "z");
    }
    assertThat(cache.stats().hitCount()).isEqualTo(6);
    assertThat(cache.stats().missCount()).isEqualTo(6);
  }

  @Test
  void everyoneWhoSharesALoadGetsTheMethodsOwnException() throws Exception {
    CompletableFuture<String> release = new CompletableFuture<>();
    CompletableFuture<String> first =
        onAnotherThread(() -> methods.sync("k", () -> release.join() + failing.call()));
    await(() -> cache.stats().activeLoads() == 1);
    CompletableFuture<String> second = onAnotherThread(() -> methods.sync("k", NOT_CALLED));
    CompletableFuture<String> third = methods.syncFuture("k", () -> completedFuture("x"));
    await(() -> cache.stats().coalescedCount() == 2);
    release.complete("");
    for (CompletableFuture<String> caller : List.of(first, second, third)) {
      assertThatThrownBy(caller::join).cause().isSameAs(checked);
    }
    assertThat(methods.sync("k", () -> "v")).isEqualTo("v");
  }

  @Test
  void asyncCallersGetTheMethodsOwnException() {
    assertThatThrownBy(methods.syncFuture("k", () -> CompletableFuture.failedFuture(checked))::join)
        .cause()
        .isSameAs(checked);
    assertThatThrownBy(methods.syncMono("k", Mono.error(unchecked))::block).isSameAs(unchecked);
    assertThatThrownBy(methods.syncFlux("k", Flux.error(unchecked))::blockLast).isSameAs(unchecked);
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void aMethodThatThrowsInPlaceOfAFutureReleasesItsWaiters() {
    AtomicReference<CompletableFuture<String>> waiter = new AtomicReference<>();
    assertThatThrownBy(
            () ->
                methods
                    .syncFuture(
                        "k",
                        () -> {
                          onAnotherThread(
                                  () ->
                                      waiter.compareAndSet(
                                          null,
                                          methods.syncFuture("k", () -> completedFuture("x"))))
                              .join();
                          throw unchecked;
                        })
                    .join())
        .isSameAs(unchecked);
    assertThatThrownBy(waiter.get()::join).cause().isSameAs(unchecked);
  }

  @Test
  void aSubscriberThatLeavesHarmsNoOther() {
    Sinks.One<String> source = Sinks.one();
    Disposable leaving = methods.syncMono("k", source.asMono()).subscribe();
    CompletableFuture<String> staying = methods.syncMono("k", Mono.just("x")).toFuture();
    leaving.dispose();
    source.tryEmitValue("v").orThrow();
    assertThat(staying).isCompletedWithValue("v");
    assertThat(cache.getIfPresent("k")).isEqualTo("v");
  }
}
