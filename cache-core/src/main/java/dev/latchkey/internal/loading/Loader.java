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
 * @param reload what a refresh calls in place of the function, with the value that it replaces
 * @param reloader what refreshes a key that this loader's call finds due; null for this loader
 *     itself
 * @param bulk what loads several keys of a batch of refreshes together, if they are to be batched
 */
public record Loader<K>(
    Function<? super K, ?> function,
    boolean async,
    @Nullable BiFunction<? super K, @Nullable Object, ?> reload,
    @Nullable Loader<K> reloader,
    @Nullable Loader<Set<K>> bulk) {

  public static <K> Loader<K> of(Function<? super K, ?> function, boolean async) {
    return new Loader<>(function, async, null, null, null);
  }

  /** Returns a loader that is given the key's present value, or null. */
  @SuppressWarnings("unchecked") // That is one of the cache's values.
  public static <K, V> Loader<K> reloading(BiFunction<K, @Nullable V, ?> function, boolean async) {
    return new Loader<>(
        key -> function.apply(key, null),
        async,
        (key, old) -> function.apply(key, (V) old),
        null,
        null);
  }

  /** Returns this loader with those two parts. */
  public Loader<K> with(@Nullable Loader<K> newReloader, @Nullable Loader<Set<K>> newBulk) {
    return new Loader<>(function, async, reload, newReloader, newBulk);
  }

  /** Returns the loader for a refresh of this value. */
  Loader<K> replacing(@Nullable Object old) {
    return reload == null ? this : of(key -> reload.apply(key, old), async);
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

  /** Checks what an async loader has returned. */
  public static CompletableFuture<?> future(@Nullable Object result) {
    return (CompletableFuture<?>) requireNonNull(result, "the loader returned no future");
  }

  /** Checks the result of a bulk loader. */
  public static Map<?, ?> map(@Nullable Object result) {
    return (Map<?, ?>) requireNonNull(result, "the bulk loader returned null");
  }
}
