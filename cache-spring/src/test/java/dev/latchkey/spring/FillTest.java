package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** A write beats a cached call that is under way, and a cache put is never taken for a fill. */
class FillTest extends RunningApp {
  @BeforeEach
  void startApp() {
    start();
  }

  @ParameterizedTest
  @ValueSource(strings = {"evict", "evictFirst", "clear", "clearFirst", "native", "put"})
  void aWriteBeatsEveryKindOfCallUnderWay(String write) throws Exception {
    Callable<String> overtaken = () -> onAnotherThread(() -> write(write)).join();
    Mono<String> later = Mono.fromCallable(overtaken).subscribeOn(Schedulers.boundedElastic());
    List<Callable<Object>> calls =
        List.of(
            () -> methods.plain("k", overtaken),
            () -> methods.sync("k", overtaken),
            () -> methods.jsr107("k", overtaken),
            () -> methods.monoInTwoCaches("k", later).block(),
            () -> methods.future("k", later::toFuture).join(),
            () -> methods.syncFuture("k", later::toFuture).join(),
            () -> methods.mono("k", later).block(),
            () -> methods.syncMono("k", later).block(),
            () -> methods.flux("k", Flux.from(later)).blockLast());
    for (Callable<Object> call : calls) {
      assertThat(call.call()).isIn("old", "new");
      assertThat(cache.asMap()).isEqualTo(write.equals("put") ? Map.of("k", "new") : Map.of());
      cache.invalidateAll();
    }
    assertThat(methods.plain("k", () -> "fresh")).isEqualTo("fresh");
    assertThat(methods.plain("k", NOT_CALLED)).isEqualTo("fresh");
  }

  private String write(String how) {
    switch (how) {
      case "evict" -> methods.evict("k");
      case "evictFirst" -> methods.evictFirst("k");
      case "clear" -> methods.clear();
      case "clearFirst" -> methods.clearFirst();
      case "native" -> cache.invalidate("k");
      default -> methods.put("k", "new");
    }
    return "old";
  }

  @Test
  void aPutAfterAMissThatThrewIsKept() {
    assertThatThrownBy(
            () ->
                methods.plain(
                    "k",
                    () -> {
                      throw new IOException("down");
                    }))
        .isInstanceOf(IOException.class);
    assertAPutIsKept();
  }

  @Test
  void aPutAfterAMissThatUnlessRuledOutIsKept() throws Exception {
    methods.plain("k", () -> "skip");
    assertAPutIsKept();
  }

  private void assertAPutIsKept() {
    methods.evict("k");
    methods.put("k", "new");
    assertThat(cache.getIfPresent("k")).isEqualTo("new");
  }

  @Test
  void aPutFromInsideTheCachedMethodWins() throws Exception {
    methods.plain("k", () -> methods.put("k", "new") + " then old");
    assertThat(cache.getIfPresent("k")).isEqualTo("new");
  }

  @Test
  void aPutThatCompletesAfterAnEvictionIsKept() {
    CompletableFuture<String> value = new CompletableFuture<>();
    CompletableFuture<String> put = methods.putLater("k", value);
    methods.evict("k");
    value.complete("new");
    assertThat(put).isCompleted();
    assertThat(cache.getIfPresent("k")).isEqualTo("new");
  }

  @Test
  void nestedCallsEachHaveTheirOwnMiss() throws Exception {
    methods.plain(
        "k",
        () ->
            write("evict") + methods.plain("inner", () -> "i") + methods.plain("k", () -> "fresh"));
    assertThat(cache.asMap()).isEqualTo(Map.of("inner", "i", "k", "fresh"));
  }

  @Test
  void eachCacheOfAMethodIsJudgedAlone() throws Exception {
    methods.inTwoCaches("k", () -> write("evict"));
    assertThat(cache.asMap()).isEmpty();
    assertThat(nativeCache(context, "b").getIfPresent("k")).isEqualTo("old");
  }

  @Test
  void writesOfOtherKeysDropNoResult() throws Exception {
    methods.plain(
        "k",
        () -> {
          IntStream.range(0, 20_000).forEach(other -> methods.evict("other " + other));
          return "slow";
        });
    assertThat(methods.plain("k", NOT_CALLED)).isEqualTo("slow");
  }

  @Test
  void aReactiveMethodFillsAllItsCaches() {
    List<Object> told = Apps.broadcastsOf(nativeCache(context, "b"));
    methods.monoInTwoCaches("k", Mono.just("v")).block();
    assertThat(cache.asMap()).containsKey("k");
    assertThat(nativeCache(context, "b").asMap()).containsKey("k");
    assertThat(told).isEmpty();
  }

  @Test
  void anEvictionFromTheSecondCacheBeatsAReactiveMethod() {
    Mono<String> result = methods.monoInTwoCaches("k", Mono.just("old"));
    nativeCache(context, "b").invalidate("k");
    result.block();
    assertThat(nativeCache(context, "b").asMap()).isEmpty();
  }

  @Test
  void aSecondSubscriptionDoesNotBringAnEvictedValueBack() {
    Mono<String> result = methods.mono("k", Mono.just("old"));
    result.block();
    methods.evict("k");
    result.block();
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void aMonoThatIsRetriedIsCached() {
    AtomicInteger attempts = new AtomicInteger();
    Mono<String> flaky =
        Mono.defer(
            () -> attempts.incrementAndGet() == 1 ? Mono.error(new IOException()) : Mono.just("v"));
    assertThat(methods.mono("k", flaky).retry(1).block()).isEqualTo("v");
    assertThat(cache.asMap()).containsKey("k");
  }

  @Test
  void aPutFromInsideAJsr107MethodIsAWrite() throws Exception {
    List<Object> told = Apps.broadcastsOf(cache);
    methods.jsr107("k", () -> methods.put("k", "new") + " then old");
    assertThat(cache.getIfPresent("k")).isEqualTo("new");
    assertThat(told).containsExactly("k");
  }

  @Test
  void aMethodsPutStaysAPutBesideItsFill() throws Exception {
    nativeCache(context, "b").put("k", "before");
    methods.fillAndPut("k", () -> write("evict"));
    assertThat(cache.asMap()).isEmpty();
    assertThat(nativeCache(context, "b").getIfPresent("k")).isEqualTo("old");
  }

  @Test
  void onlyRealPutsReachOtherInstances() throws Exception {
    List<Object> told = Apps.broadcastsOf(cache);
    methods.plain("plain", () -> "v");
    methods.future("future", () -> CompletableFuture.completedFuture("v")).join();
    methods.mono("mono", Mono.just("v")).block();
    methods.flux("flux", Flux.just("v")).blockLast();
    methods.put("put", "v");
    methods.jsr107("jsr107", () -> "v");
    methods.jsr107Put("jsr107Put", "v");
    assertThat(cache.asMap()).hasSize(7);
    assertThat(told).containsExactly("put", "jsr107Put");
  }

  @Test
  void aFillDoesNotWaitForALockedKey() {
    try (Guard guard = cache.lock("k")) {
      assertThat(onAnotherThread(() -> methods.plain("k", () -> "v")).join()).isEqualTo("v");
    }
    assertThat(cache.asMap()).isEmpty();
  }
}
