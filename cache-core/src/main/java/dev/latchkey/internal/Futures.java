package dev.latchkey.internal;

import static java.util.Objects.requireNonNull;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** Adapts loaders, which may throw anything, to futures. */
public final class Futures {
  private Futures() {}

  /** Returns the call's result. A checked exception comes inside a {@link CompletionException}. */
  public static <T extends @Nullable Object> T unchecked(Callable<T> call) {
    try {
      return call.call();
    } catch (RuntimeException e) {
      throw e;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new CompletionException(e);
    } catch (Exception e) {
      throw new CompletionException(e);
    }
  }

  /** Makes the call on the executor. */
  public static <T extends @Nullable Object> CompletableFuture<T> callAsync(
      Callable<T> call, Executor executor) {
    return CompletableFuture.supplyAsync(
        () -> unchecked(call), requireNonNull(executor, "executor"));
  }

  /** Returns the results that are not null, in order, once all have ended. Fails if one does. */
  public static <K, V> CompletableFuture<Map<K, V>> allOf(
      Map<K, ? extends CompletableFuture<? extends V>> futures) {

    return CompletableFuture.allOf(futures.values().toArray(CompletableFuture<?>[]::new))
        .thenApply(
            unused -> {
              Map<K, V> results = new LinkedHashMap<>();
              futures.forEach(
                  (key, future) -> {
                    V result = future.join();
                    if (result != null) {
                      results.put(key, result);
                    }
                  });
              return Collections.unmodifiableMap(results);
            });
  }

  /** Returns the future's value if it has one by now, and else null. */
  public static <V> @Nullable V valueNow(CompletableFuture<? extends V> future) {
    return future.isDone() && !future.isCompletedExceptionally() ? future.join() : null;
  }

  /** Fails the future if there is a failure, and else completes it. */
  @SuppressWarnings("NullAway") // A future may hold null.
  public static <V> void settle(
      CompletableFuture<V> future, @Nullable V value, @Nullable Throwable failure) {
    if (failure == null) {
      future.complete(value);
    } else {
      future.completeExceptionally(failure);
    }
  }
}
