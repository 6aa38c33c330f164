package dev.latchkey.benchmarks.scenarios;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * A load under way on another thread. It yields {@link #VALUE} when its time is up, or as soon as
 * it is closed, since by then the scenario has seen what it came for.
 */
final class SlowLoad implements AutoCloseable {
  static final String VALUE = "old";
  static final long MILLIS = 1_000;

  private static final long SETTLING_MILLIS = 20;

  private final CountDownLatch released = new CountDownLatch(1);
  private final CompletableFuture<Void> call;

  /** Makes the call with the slow loader, and returns once the loader is running. */
  SlowLoad(long millis, Consumer<Function<String, String>> callWithLoader) {
    var started = new CompletableFuture<Boolean>();
    call =
        Stage.start(
            () ->
                callWithLoader.accept(
                    key -> {
                      started.complete(true);
                      Stage.awaitAtMost(released, millis);
                      return VALUE;
                    }));
    CompletableFuture.anyOf(started, call).join();
    // An async cache starts the loader a moment before it stores the future.
    Stage.pause(SETTLING_MILLIS);
  }

  static SlowLoad of(Player cache, String key, long millis) {
    return new SlowLoad(millis, loader -> cache.get().call(key, loader));
  }

  /** Lets the load finish, and waits for its caller to return. */
  @Override
  public void close() {
    released.countDown();
    call.join();
  }
}
