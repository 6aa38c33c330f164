package dev.latchkey.spring;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.springframework.cache.CacheManager;
import reactor.core.publisher.Mono;

/** A refresh whose method reads its own key again, as when two layers cache one row. */
class NestedRefreshTest extends RunningApp {
  private final AtomicLong nanos = new AtomicLong();

  @Test
  void anInnerCachedMethodMissesButALookupByHandFindsTheOldValue() throws Exception {
    context.registerBean(
        LatchkeyCustomizer.class,
        () -> (name, builder) -> builder.ticker(nanos::get).executor(Runnable::run));
    start("latchkey.defaults.refresh-after-write=1m");
    Map<String, Callable<String>> inner =
        Map.of(
            "plain", () -> methods.plain("plain", () -> "new"),
            "future", () -> methods.future("future", () -> completedFuture("new")).join(),
            "mono", () -> methods.mono("mono", Mono.just("new")).block(),
            "jsr107", () -> methods.jsr107("jsr107", () -> "new"));
    for (var each : inner.entrySet()) {
      assertThat(afterRefresh(each.getKey(), each.getValue())).as(each.getKey()).isEqualTo("new");
    }
    var springs = context.getBean(CacheManager.class).getCache("a");
    assertThat(afterRefresh("k", () -> "still " + springs.get("k", String.class)))
        .isEqualTo("still old");
  }

  private String afterRefresh(String key, Callable<String> body) throws Exception {
    methods.sync(key, () -> "old");
    nanos.addAndGet(Duration.ofMinutes(2).toNanos());
    methods.sync(key, body);
    return methods.sync(key, NOT_CALLED);
  }
}
