package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.Heap;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The library's own threads. */
class ThreadsTest extends CacheTest {
  @Test
  void backgroundWorkRunsOnDaemonsThatInheritNothingAndEndWhenIdle() {
    InheritableThreadLocal<String> secret = new InheritableThreadLocal<>();
    secret.set("the caller's");
    CompletableFuture<Thread> listener = new CompletableFuture<>();
    use(
        builder ->
            builder.removalListener(
                (key, value, cause) -> listener.complete(Thread.currentThread())));
    cache.put("a", "1");
    assertThat(await(cache.refresh("a", key -> String.valueOf(secret.get())))).isEqualTo("null");
    Thread thread = await(listener);
    assertThat(thread.getName()).startsWith("latchkey-worker");
    assertThat(thread.isDaemon()).isTrue();
    Call.until(() -> !thread.isAlive());
  }

  @Test
  void defaultListenerHearsEverythingInOrderWithoutHoldingWritersUp() {
    use(
        builder ->
            builder.removalListener(
                (key, value, cause) -> removals.onRemoval(key, loader.apply(key) + value, cause)));
    IntStream.rangeClosed(0, 100).forEach(i -> cache.put("a", "" + i));
    loader.release("v");
    Call.until(() -> removals.heard.size() == 100);
    assertThat(removals.heard)
        .isEqualTo(IntStream.range(0, 100).mapToObj(i -> "a=v" + i + " REPLACED").toList());
  }

  @Test
  void hitsAllocateNothing() {
    Function<String, String> load = key -> "1";
    for (Latchkey<Object, Object> builder :
        List.of(
            Latchkey.newBuilder(),
            builder().maximumSize(9).expireAfterAccess(HOUR).refreshAfterWrite(HOUR))) {
      cache = builder.build();
      cache.put("a", "1");
      Runnable hits =
          () -> {
            for (int i = 0; i < 200_000; i++) {
              cache.getIfPresent("a");
              cache.get("a", load);
            }
          };
      hits.run(); // Links the code, which allocates.
      assertThat(Heap.allocatedBy(hits)).as("bytes").isLessThan(200_000);
    }
  }
}
