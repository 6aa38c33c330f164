package dev.latchkey.benchmarks.scenarios;

import com.google.common.base.Throwables;
import com.google.common.collect.Maps;
import dev.latchkey.benchmarks.report.Numbers;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A moment that production meets sooner or later. Every cache gets the same script and verdict. */
enum Scenario {
  COLLIDING_LOAD("load of a key that collides with a 1 s load") {
    @Override
    Outcome observe(Player cache) {
      try (var load = SlowLoad.of(cache, KEY, SlowLoad.MILLIS)) {
        return Outcome.waited(Stage.millisOf(() -> cache.get().call(COLLIDING_KEY, key -> NEW)));
      }
    }
  },

  COLD_START("200 keys, 200 threads, 100 ms loader, cold cache") {
    @Override
    Outcome observe(Player cache) {
      long millis =
          Stage.race(200, index -> cache.get().call("key" + index, key -> afterBriefLoad(NEW)));
      return new Outcome(Outcome.millis(millis), millis < 5 * BRIEF_MILLIS);
    }
  },

  INVALIDATE_ALL_DURING_LOAD("invalidateAll during a load") {
    @Override
    Outcome observe(Player cache) {
      try (var load = SlowLoad.of(cache, KEY, HELD_MILLIS)) {
        cache.invalidateAll().run();
      }
      return holds(cache, null, "old value cached");
    }
  },

  PUT_DURING_GET_ALL("put during getAll") {
    @Override
    Outcome observe(Player cache) {
      try (var load =
          new SlowLoad(
              HELD_MILLIS,
              loader ->
                  cache.getAll().call(List.of(KEY), keys -> Map.of(KEY, loader.apply(KEY))))) {
        cache.put().accept(KEY, NEW);
      }
      return holds(cache, NEW, "old value overwrites it");
    }
  },

  INVALIDATE_DURING_LOAD("invalidate during a 1 s load") {
    @Override
    Outcome observe(Player cache) {
      long millis;
      try (var load = SlowLoad.of(cache, KEY, SlowLoad.MILLIS)) {
        millis = Stage.millisOf(() -> cache.invalidate().accept(KEY));
      }
      Outcome contents = holds(cache, null, "old value cached");
      return contents.good() ? Outcome.waited(millis) : contents;
    }
  },

  EQUAL_BULK_LOADS("16 equal getAll calls") {
    @Override
    Outcome observe(Player cache) {
      List<String> keys = List.of("a", "b", "c", "d", "e", "f", "g", "h");
      var loadedKeys = new AtomicInteger();
      var calls = new AtomicInteger();
      Stage.race(
          16,
          index ->
              cache
                  .getAll()
                  .call(
                      keys,
                      missing -> {
                        calls.incrementAndGet();
                        loadedKeys.addAndGet(missing.size());
                        return afterBriefLoad(Maps.toMap(List.<String>copyOf(missing), key -> NEW));
                      }));
      // Callers may split the keys among them; only loading a key twice is waste.
      return new Outcome(
          Numbers.count(calls.get(), "load")
              + (loadedKeys.get() == keys.size() ? ", each key once" : ", keys repeated"),
          loadedKeys.get() == keys.size());
    }
  },

  FAILING_LOADER("32 callers, a loader that fails in 100 ms") {
    @Override
    Outcome observe(Player cache) {
      var loads = new AtomicInteger();
      var failures = new AtomicInteger();
      Function<String, String> failing =
          key -> {
            loads.incrementAndGet();
            throw afterBriefLoad(new IllegalStateException("the database is down"));
          };
      long millis =
          Stage.race(
              32,
              index -> {
                try {
                  cache.get().call(KEY, failing);
                } catch (RuntimeException expected) {
                  failures.incrementAndGet();
                }
              });
      return failures.get() == 32
          ? new Outcome(
              Numbers.count(loads.get(), "load") + ", " + Outcome.millis(millis), loads.get() == 1)
          : new Outcome("only " + failures + " see the failure", false);
    }
  },

  INTERRUPTED_WAITER("a waiter for a 1 s load is interrupted") {
    @Override
    Outcome observe(Player cache) {
      try (var load = SlowLoad.of(cache, KEY, SlowLoad.MILLIS)) {
        var waiter = new CompletableFuture<Thread>();
        var call =
            Stage.start(
                () -> {
                  waiter.complete(Thread.currentThread());
                  cache.get().call(KEY, key -> NEW);
                });
        Thread thread = waiter.join();
        if (Stage.ends(call, BRIEF_MILLIS)) {
          return new Outcome("never waited", false);
        }
        long millis =
            Stage.millisOf(
                () -> {
                  thread.interrupt();
                  Stage.ends(call, LONGEST_MILLIS);
                });
        return call.isCompletedExceptionally()
            ? new Outcome("leaves in " + Outcome.millis(millis), Outcome.waited(millis).good())
            : new Outcome("stays to the end", false);
      }
    }
  },

  NESTED_LOAD("a loader gets a colliding key from its own cache") {
    @Override
    Outcome observe(Player cache) {
      cache.get().call(KEY, outer -> String.valueOf(cache.get().call(COLLIDING_KEY, inner -> NEW)));
      return holds(cache, NEW, "wrong value");
    }
  },

  CYCLE("two loaders that need each other") {
    @Override
    Outcome observe(Player cache) {
      var bothLoading = new CountDownLatch(2);
      Function<String, String> loader =
          key -> {
            bothLoading.countDown();
            Stage.awaitAtMost(bothLoading, SlowLoad.MILLIS);
            return String.valueOf(cache.get().call(key.equals("a") ? "b" : "a", other -> NEW));
          };
      var both =
          CompletableFuture.allOf(
              Stage.start(() -> cache.get().call("a", loader)),
              Stage.start(() -> cache.get().call("b", loader)));
      return Stage.ends(both, 2 * SlowLoad.MILLIS)
          ? both.handle(
                  (done, failure) ->
                      new Outcome(failure == null ? "both return" : nameOf(failure), true))
              .join()
          : new Outcome("both hang (left after 2 s)", false);
    }
  };

  // These two have the same hash code.
  private static final String KEY = "Aa";
  private static final String COLLIDING_KEY = "BB";

  private static final String NEW = "new";
  private static final long BRIEF_MILLIS = 100;

  /** For a load that is to outlast a call, however slow the machine. */
  private static final long HELD_MILLIS = 15_000;

  private static final long LONGEST_MILLIS = 30_000;

  final String description;

  Scenario(String description) {
    this.description = description;
  }

  abstract Outcome observe(Player cache);

  /** Plays the scenario on a thread of its own, so that a failure or a hang is an outcome too. */
  Outcome play(Player cache) {
    return CompletableFuture.supplyAsync(() -> observe(cache), task -> Stage.daemon(task).start())
        .exceptionally(failure -> new Outcome(nameOf(failure), false))
        .completeOnTimeout(new Outcome("hangs", false), LONGEST_MILLIS, TimeUnit.MILLISECONDS)
        .join();
  }

  private static Outcome holds(Player cache, @Nullable String expected, String otherwise) {
    String found = cache.getIfPresent().apply(KEY);
    if (Objects.equals(found, expected)) {
      return new Outcome("safe", true);
    }
    return new Outcome(found == null ? "value lost" : otherwise, false);
  }

  private static <T> T afterBriefLoad(T result) {
    Stage.pause(BRIEF_MILLIS);
    return result;
  }

  private static String nameOf(Throwable failure) {
    return Throwables.getRootCause(failure).getClass().getSimpleName();
  }
}
