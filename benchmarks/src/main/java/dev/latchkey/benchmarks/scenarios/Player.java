package dev.latchkey.benchmarks.scenarios;

import com.github.benmanes.caffeine.cache.Caffeine;
import dev.latchkey.Latchkey;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The calls of one new, empty cache that the scenarios make. */
record Player(
    Function<String, @Nullable String> getIfPresent,
    Get get,
    GetAll getAll,
    BiConsumer<String, String> put,
    Consumer<String> invalidate,
    Runnable invalidateAll) {

  interface Get {
    @Nullable String call(String key, Function<String, String> loader);
  }

  interface GetAll {
    Map<String, String> call(
        List<String> keys, Function<Set<? extends String>, Map<String, String>> loader);
  }

  private static final int MAXIMUM_SIZE = 10_000;

  static Player latchkey() {
    dev.latchkey.Cache<String, String> cache =
        Latchkey.newBuilder().maximumSize(MAXIMUM_SIZE).build();
    return new Player(
        cache::getIfPresent,
        cache::get,
        cache::getAll,
        cache::put,
        cache::invalidate,
        cache::invalidateAll);
  }

  static Player caffeine() {
    return of(Caffeine.newBuilder().maximumSize(MAXIMUM_SIZE).build());
  }

  /** Caffeine's safer way to load: futures in the cache, and every loader on a pool's thread. */
  static Player asyncCaffeine(Executor pool) {
    return of(
        Caffeine.newBuilder()
            .maximumSize(MAXIMUM_SIZE)
            .executor(pool)
            .<String, String>buildAsync()
            .synchronous());
  }

  private static Player of(com.github.benmanes.caffeine.cache.Cache<String, String> cache) {
    return new Player(
        cache::getIfPresent,
        cache::get,
        cache::getAll,
        cache::put,
        cache::invalidate,
        cache::invalidateAll);
  }
}
