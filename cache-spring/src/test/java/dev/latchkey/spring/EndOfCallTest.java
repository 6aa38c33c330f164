package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.CachePut;
import org.springframework.cache.annotation.Caching;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** The writes that follow a method, when it is retried or cancelled, or one of them fails. */
class EndOfCallTest extends RunningApp {
  private Writes writes;

  @BeforeEach
  void startWithWrites() {
    context.registerBean(Writes.class);
    start();
    writes = context.getBean(Writes.class);
  }

  /** Every source here is synchronous, so a stream that has not ended by now never will. */
  private static List<String> all(Flux<String> stream) {
    return stream.collectList().toFuture().getNow(null);
  }

  private Map<String, UnaryOperator<Flux<String>>> streamingMethods() {
    return Map.of(
        "read", body -> methods.flux("read", body),
        "put", body -> writes.putStream("put", body),
        "evict", body -> writes.evictStream("evict", body));
  }

  private void assertEachStreamingMethodWrote(String... elements) {
    assertThat(cache.asMap())
        .containsOnly(entry("read", List.of(elements)), entry("put", List.of(elements)));
  }

  @Test
  void aRetriedStreamRunsAgainWithItsSubscribersContext() {
    cache.put("evict", "old");
    streamingMethods()
        .forEach(
            (name, method) -> {
              AtomicInteger attempts = new AtomicInteger();
              Flux<String> flaky =
                  Flux.deferContextual(
                      subscribers ->
                          attempts.getAndIncrement() == 0
                              ? Flux.just("lost").concatWith(Mono.error(new Exception("down")))
                              : Flux.just(subscribers.getOrDefault("tenant", "none"), "b"));
              Flux<String> retried = method.apply(flaky).retry(1);
              assertThat(all(retried.contextWrite(empty -> empty.put("tenant", "acme"))))
                  .as(name)
                  .endsWith("acme", "b");
            });
    assertEachStreamingMethodWrote("acme", "b");
  }

  @Test
  void aStreamRunsToItsEndThoughItsSubscriberTakesOneElement() {
    cache.put("evict", "old");
    streamingMethods()
        .forEach(
            (name, method) -> {
              Sinks.One<String> last = Sinks.one();
              List<String> saved = new ArrayList<>();
              Flux<String> body = Flux.just("a").concatWith(last.asMono()).doOnNext(saved::add);
              assertThat(all(method.apply(body).take(1))).as(name).containsExactly("a");
              last.tryEmitValue("b").orThrow();
              assertThat(saved).as(name).containsExactly("a", "b");
            });
    assertEachStreamingMethodWrote("a", "b");
  }

  @Test
  void eachSubscriberToAHitGetsItsElements() {
    cache.put("k", List.of("a", "b"));
    Flux<String> hit = methods.flux("k", Flux.empty());
    assertThat(all(hit.repeat(1))).containsExactly("a", "b", "a", "b");
  }

  @Test
  void eachSubscriptionMakesEveryPutUnderItsOwnKeys() {
    AtomicInteger ids = new AtomicInteger();
    all(writes.putTwice(Mono.fromSupplier(() -> "row" + ids.incrementAndGet())).repeat(1));
    assertThat(cache.asMap())
        .containsOnly(entry("row1", "row1"), entry("row2", "row2"), entry("latest", "row2"));
  }

  @Test
  void aCancelledWriteEvictsUnlessItHasEnded() {
    cache.putAll(Map.of("put", "old", "evict", "old", "ended", "old", "failed", "old"));
    writes.put("put", Mono.never()).subscribe().dispose();
    writes.evict("evict", Mono.never()).subscribe().dispose();
    all(writes.put("ended", Mono.just("new")).flux().take(1));
    all(writes.put("failed", Mono.error(new Exception("down"))).onErrorComplete().flux());
    assertThat(cache.asMap()).containsOnly(entry("ended", "new"), entry("failed", "old"));
  }

  @Test
  void aCancelledStageEvictsWhenItsWorkEnds() {
    CompletableFuture<String> work = new CompletableFuture<>();
    writes.evictLater("k", work).toCompletableFuture().cancel(true);
    cache.put("k", "old");
    work.complete("done");
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void aPutThatFailsDoesNotCostTheEviction() {
    List<Runnable> calls =
        List.of(
            () -> writes.putWithoutKey("k"),
            () -> writes.putWithoutKeyLater("k").join(),
            () -> writes.putWithoutKeyReactively("k").block());
    for (Runnable call : calls) {
      cache.putAll(Map.of("k", "old", "other", "old"));
      assertThatThrownBy(call::run).hasStackTraceContaining("-parameters");
      assertThat(cache.asMap()).containsOnlyKeys("other");
    }
  }

  /** Methods whose callers bring the result. */
  @CacheConfig(cacheNames = "a")
  public static class Writes {
    @CachePut(key = "#p0")
    public Flux<String> putStream(String key, Flux<String> body) {
      return body;
    }

    @CacheEvict(key = "#p0")
    public Flux<String> evictStream(String key, Flux<String> body) {
      return body;
    }

    @CachePut(key = "#p0")
    public Mono<String> put(String key, Mono<String> body) {
      return body;
    }

    @CacheEvict(key = "#p0")
    public Mono<String> evict(String key, Mono<String> body) {
      return body;
    }

    @CacheEvict(key = "#p0")
    public CompletionStage<String> evictLater(String key, CompletionStage<String> body) {
      return body;
    }

    @Caching(put = {@CachePut(key = "#result"), @CachePut(key = "'latest'")})
    public Mono<String> putTwice(Mono<String> body) {
      return body;
    }

    @CachePut(key = "null")
    @CacheEvict
    public String putWithoutKey(String key) {
      return "new";
    }

    @CachePut(key = "null")
    @CacheEvict
    public CompletableFuture<String> putWithoutKeyLater(String key) {
      return CompletableFuture.completedFuture("new");
    }

    @CachePut(key = "null")
    @CacheEvict
    public Mono<String> putWithoutKeyReactively(String key) {
      return Mono.just("new");
    }
  }
}
