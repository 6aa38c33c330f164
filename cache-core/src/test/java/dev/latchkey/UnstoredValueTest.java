package dev.latchkey;

import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.Resource;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Promise 19: a value that is handed over and never stored is still reported once, and closed. */
class UnstoredValueTest extends ResourceTest {
  /** Each asks a source for the value of "a". */
  enum Load {
    GET,
    BOUNDED_GET,
    GET_ALL,
    UNASKED,
    GET_ASYNC,
    REFRESH,
    LEASE;

    void run(Cache<String, Resource> cache, Supplier<Resource> source) {
      switch (this) {
        case GET -> cache.get("a", key -> source.get());
        case BOUNDED_GET -> cache.get("a", key -> source.get(), Wait.atMost(HOUR));
        case GET_ALL -> cache.getAll(List.of("a"), keys -> Map.of("a", source.get()));
        case UNASKED -> cache.getAll(List.of("b"), keys -> Map.of("a", source.get()));
        case GET_ASYNC ->
            cache.getAsync("a", key -> CompletableFuture.supplyAsync(source, Call::run)).join();
        case REFRESH -> cache.refresh("a", key -> source.get()).thenRun(() -> {}).join();
        case LEASE -> cache.lease("a", key -> source.get()).close();
      }
    }
  }

  private void beat(Load load, Runnable change) {
    resources = tracked(builder -> builder.tags((key, value) -> Set.of("tag")));
    load.run(
        resources,
        () -> {
          Call.run(change).value();
          return first;
        });
    until(first::isClosed);
  }

  @ParameterizedTest
  @EnumSource
  void loadBeatenByAPutIsReportedAsReplaced(Load load) {
    beat(load, () -> resources.put("a", second));
    assertReportedAndClosed(first, RemovalCause.REPLACED);
    assertHeld(second);
  }

  @ParameterizedTest
  @EnumSource
  void loadBeatenByAReplacementIsReportedAsReplaced(Load load) {
    beat(load, () -> resources.replaceAll(Map.of("a", second)));
    assertReportedAndClosed(first, RemovalCause.REPLACED);
  }

  @ParameterizedTest
  @EnumSource
  void loadBeatenByAnInvalidationIsReportedAsExplicit(Load load) {
    beat(load, () -> resources.invalidate("a"));
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @ParameterizedTest
  @EnumSource
  void loadBeatenByATagIsReportedAsExplicit(Load load) {
    beat(load, () -> resources.invalidateTag("tag"));
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @ParameterizedTest
  @EnumSource
  void loadBeatenByAClearingIsReportedAsExplicit(Load load) {
    beat(load, () -> resources.invalidateAll());
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @ParameterizedTest
  @EnumSource
  void loadThatComesAfterItsTimeoutIsReported(Load load) {
    resources = tracked(builder -> builder.loadTimeout(Duration.ofMillis(5)));

    try (Logs logs = new Logs()) {
      AtomicBoolean called = new AtomicBoolean();
      while (!called.get()) { // On a busy machine it can time out before it has started.
        long before = resources.stats().timeoutCount();
        Throwable failure =
            catchThrowable(
                () ->
                    load.run(
                        resources,
                        () -> {
                          called.set(true);
                          until(
                              () ->
                                  resources.stats().timeoutCount() > before
                                      && Invariants.isQuiet(resources));
                          return first;
                        }));
        assertThat(failure).hasStackTraceContaining("loadTimeout");
        until(() -> resources.stats().activeLoads() == 0);
      }
    }

    until(first::isClosed);
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
    assertThat(resources.asMap()).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void loadThatCannotBeWeighedIsReported(Load load) {
    resources = tracked(builder -> builder.maximumWeight(9).weigher((key, value) -> fail(key)));

    try (Logs logs = new Logs()) {
      Throwable failure = catchThrowable(() -> load.run(resources, () -> first));
      assertThat(failure != null || !logs.about(outage).isEmpty()).as("thrown or logged").isTrue();
    }

    until(first::isClosed);
    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
  }

  @Test
  void unaskedEntryThatCannotBeWeighedDoesNotLoseThoseAfterIt() {
    resources =
        tracked(
            builder -> builder.maximumWeight(9).weigher((key, value) -> value == first ? -1 : 1));

    try (Logs logs = new Logs()) {
      resources.getAll(List.of("c"), keys -> new TreeMap<>(Map.of("a", first, "b", second)));
    }

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
    assertThat(resources.asMap()).isEqualTo(Map.of("b", second));
  }

  @ParameterizedTest
  @EnumSource
  void beatenLoadThatReturnsTheWinnerItselfIsNotReported(Load load) {
    load.run(
        resources,
        () -> {
          resources.put("a", first);
          return first;
        });

    assertHeld(first);
  }

  @Test
  void computationBeatenByAClearingIsReported() {
    resources
        .asMap()
        .computeIfAbsent(
            "a",
            key -> {
              resources.invalidateAll();
              return first;
            });
    resources.update(
        List.of("a"),
        map -> {
          resources.invalidateAll();
          map.put("a", second);
        });

    assertReportedAndClosed(first, RemovalCause.EXPLICIT);
    assertReportedAndClosed(second, RemovalCause.EXPLICIT);
  }

  @Test
  void valueThatIsTooHeavyIsReported() {
    resources = tracked(builder -> builder.maximumWeight(9).weigher((key, value) -> 10));
    resources.put("a", first);
    resources.replaceAll(Map.of("b", second));
    assertReportedAndClosed(first, RemovalCause.SIZE);
    assertReportedAndClosed(second, RemovalCause.SIZE);
  }

  @Test
  void valueThatAWriteDeclinesStaysItsCallers() {
    resources.put("a", first);
    assertThat(resources.asMap().putIfAbsent("a", second)).isSameAs(first);
    assertThat(resources.asMap().replace("b", second)).isNull();
    assertHeld(second);
  }

  @Test
  void valueOfAFillThatComesLateIsReported() {
    resources.put("a", first);
    assertThat(resources.policy().beginFill("a").store(second)).isFalse();
    assertReportedAndClosed(second, RemovalCause.REPLACED);
  }

  @Test
  void unaskedEntryFromTheRefreshOfOneKeyIsReported() {
    resources = tracked(builder -> builder.refreshAfterWrite(MINUTE));
    resources.put("a", new Resource());
    ticker.advance(MINUTE);

    resources.getAll(List.of("a"), keys -> Map.of("a", first, "b", second));

    assertThat(resources.asMap()).isEqualTo(Map.of("a", first));
    assertReportedAndClosed(second, RemovalCause.EXPLICIT);
  }
}
