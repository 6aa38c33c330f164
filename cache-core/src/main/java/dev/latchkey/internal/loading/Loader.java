package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A function that loads, and how to call it.
 *
 * @param async whether the function returns a future of its result
 * @param reloader what refreshes a key that this loader's call finds due; null for this loader
 *     itself
 * @param bulk what loads several keys of a batch of refreshes together, if they are to be batched
 */
public record Loader<K>(
    Function<? super K, ?> function,
    boolean async,
    @Nullable Loader<K> reloader,
    @Nullable Loader<Set<K>> bulk) {

  public static <K> Loader<K> of(Function<? super K, ?> function, boolean async) {
    return new Loader<>(function, async, null, null);
  }

  /** Returns a loader of one key that calls a bulk loader, and picks the key's value out. */
  static <K> Loader<K> through(
      Loader<Set<K>> bulk, BiFunction<K, Map<?, ?>, @Nullable Object> pick) {
    return of(
        key -> {
          Object result = bulk.function.apply(Set.of(key));
          return bulk.async
              ? future(result).thenApply(map -> pick.apply(key, map(map)))
              : pick.apply(key, map(result));
        },
        bulk.async);
  }

  Loader<K> forRefresh() {
    return reloader == null ? this : reloader;
  }

  static CompletableFuture<?> future(@Nullable Object result) {
    return (CompletableFuture<?>) requireNonNull(result, "the loader returned no future");
  }

  static Map<?, ?> map(@Nullable Object result) {
    return (Map<?, ?>) requireNonNull(result, "the bulk loader returned null");
  }
}
