package dev.latchkey.benchmarks.grid;

import static java.util.Objects.requireNonNull;

import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.LoadingSubject;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.CompilerControl;

/** What the threads of a cell do. Each call has a loop of its own, into which it is inlined. */
enum Call {
  HIT(Feature.SERVICE, "get, all hits") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        requireNonNull(target.cache().get(target.keys().next()));
      }
    }
  },
  GET(Feature.SERVICE, "get, a third misses") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        requireNonNull(target.cache().get(target.keys().next()));
      }
    }
  },
  GET_PUT(Feature.SERVICE, "getIfPresent, then put") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        Key key = target.keys().next();
        if (target.cache().getIfPresent(key) == null) {
          target.cache().put(key, new Object());
        }
      }
    }
  },
  EXPIRY(Feature.SERVICE_VARIABLE, "get with an Expiry") {
    @Override
    void batch(Target target) {
      GET.batch(target);
    }
  },
  ASYNC(Feature.ASYNC, "async get, done futures") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        requireNonNull(join(target.cache().getByDoneFuture(target.keys().next())));
      }
    }
  },
  GET_ALL(Feature.SERVICE, "getAll of 20") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i += BULK_KEYS) {
        List<Object> keys = new ArrayList<>(BULK_KEYS);
        while (keys.size() < BULK_KEYS) {
          keys.add(target.keys().next());
        }
        if (target.cache().getAll(keys, Call::loadAll).isEmpty()) {
          throw new IllegalStateException("getAll returned nothing");
        }
      }
    }
  },
  PUT(Feature.SERVICE, "put of new keys") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        target.cache().put(Key.of(ThreadLocalRandom.current().nextLong()), new Object());
      }
    }
  },
  BUILD(Feature.SERVICE, "build a cache, load eight keys") {
    @Override
    void batch(Target target) {
      for (int i = 0; i < BATCH; i++) {
        LoadingSubject cache = target.another();
        for (int key = 0; key < KEYS_OF_A_NEW_CACHE; key++) {
          requireNonNull(cache.get(Key.of(key)));
        }
      }
    }
  };

  /** The operations in a batch: calls, or keys of {@code getAll}, or caches built. */
  static final int BATCH = 200;

  private static final int BULK_KEYS = 20;
  private static final int KEYS_OF_A_NEW_CACHE = 8;

  final Feature feature;
  final String description;

  Call(Feature feature, String description) {
    this.feature = feature;
    this.description = description;
  }

  abstract void batch(Target target);

  /** Whether it looks up more keys than fit. */
  boolean churns() {
    return this != HIT && this != PUT && this != BUILD;
  }

  /** Returns the name for {@code --calls}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private static Map<Object, Object> loadAll(Set<?> keys) {
    Map<Object, Object> values = new HashMap<>();
    for (Object key : keys) {
      values.put(key, new Object());
    }
    return values;
  }

  /** Not inlined, so that the future has to exist, as one that a service hands on does. */
  @CompilerControl(CompilerControl.Mode.DONT_INLINE)
  private static @Nullable Object join(CompletableFuture<?> future) {
    return future.join();
  }
}
