package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.NoSuchElementException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.springframework.core.task.TaskDecorator;

/** One call's loader can run more than once: as a refresh, and as a load after an eviction. */
class ContextCarrierTest {
  private final AtomicInteger runs = new AtomicInteger();

  /** Returns a call's loader as the cache would keep it, to be run after the call. */
  private Function<Object, String> carried(
      TaskDecorator decorator, Supplier<String> first, Supplier<String> second) {
    Function<Object, String> loader = key -> (runs.incrementAndGet() == 1 ? first : second).get();
    return new ContextCarrier(decorator).call(loader, Function.identity());
  }

  @Test
  void aFailedRunDoesNotReturnTheResultOfAnOverlappingOne() {
    var loadBegan = new CompletableFuture<Void>();
    var refreshEnded = new CompletableFuture<Void>();
    var loader =
        carried(
            task -> task,
            () -> {
              loadBegan.complete(null);
              refreshEnded.join();
              throw new NoSuchElementException();
            },
            () -> "old row");
    var load = Apps.onAnotherThread(() -> loader.apply("k"));
    loadBegan.join();
    assertThat(loader.apply("k")).isEqualTo("old row");
    refreshEnded.complete(null);
    assertThatThrownBy(load::join).hasCauseInstanceOf(NoSuchElementException.class);
  }

  @Test
  void aRunThatTheDecoratorSkipsDoesNotReturnAnEarlierResult() {
    TaskDecorator once =
        task ->
            () -> {
              if (runs.get() == 0) {
                task.run();
              }
            };
    var loader = carried(once, () -> "old row", () -> "new row");
    assertThat(loader.apply("k")).isEqualTo("old row");
    assertThatThrownBy(() -> loader.apply("k")).hasMessageContaining("TaskDecorator");
  }
}
