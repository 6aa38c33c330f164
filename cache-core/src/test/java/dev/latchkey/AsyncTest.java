package dev.latchkey;

import dev.latchkey.testing.ManualExecutor;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;

/** What the tests of an {@link AsyncCache} share. {@link #cache} is its synchronous side. */
abstract class AsyncTest extends CacheTest {
  final ManualExecutor executor = new ManualExecutor();
  final CompletableFuture<String> source = new CompletableFuture<>();
  AsyncCache<String, String> async;

  AsyncTest() {
    useAsync(builder -> builder.executor(Runnable::run));
  }

  final void useAsync(UnaryOperator<Latchkey<Object, Object>> settings) {
    async = settings.apply(builder().removalListener(removals)).buildAsync();
    cache = async.synchronous();
  }

  /** Starts a load of the key that ends when {@link #source} does. */
  final CompletableFuture<String> pending(String key) {
    return async.get(key, (unused, on) -> source);
  }
}
