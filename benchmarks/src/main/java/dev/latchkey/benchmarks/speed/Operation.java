package dev.latchkey.benchmarks.speed;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.CompilerControl;

/** What a row counts as one operation. A fork uses one only, so the compiler inlines it. */
enum Operation {
  READ {
    @Override
    void apply(Caller caller) {
      caller.found(caller.cache.getIfPresent(caller.next()));
    }
  },
  READ_BY_LOADER {
    @Override
    void apply(Caller caller) {
      caller.found(caller.cache.get(caller.next(), caller.loader));
    }
  },
  /** The least that a hit with exact expiry can do. */
  READ_AND_CLOCK {
    @Override
    void apply(Caller caller) {
      Object value = caller.cache.getIfPresent(caller.next());
      caller.found(System.nanoTime() - DEADLINE < 0 ? value : null);
    }
  },
  MIXED {
    @Override
    void apply(Caller caller) {
      if ((caller.position() & 3) == 0) {
        WRITE.apply(caller);
      } else {
        READ.apply(caller);
      }
    }
  },
  WRITE {
    @Override
    void apply(Caller caller) {
      Object value = caller.value();
      caller.cache.put(caller.next(), value);
    }
  },
  CHURN {
    @Override
    void apply(Caller caller) {
      Object key = caller.nextApart();
      if (caller.cache.getIfPresent(key) == null) {
        caller.missed();
        caller.cache.put(key, key);
      }
    }
  },
  CHURN_BY_LOADER {
    @Override
    void apply(Caller caller) {
      caller.found(caller.cache.get(caller.nextApart(), caller.loader));
    }
  },
  HIT {
    @Override
    void apply(Caller caller) {
      caller.found(caller.service().get(caller.next()));
    }
  },
  /** A call that may miss. */
  GET {
    @Override
    void apply(Caller caller) {
      caller.found(caller.service().get(caller.nextApart()));
    }
  },
  ASYNC_HIT {
    @Override
    void apply(Caller caller) {
      caller.found(join(caller.service().getAsync(caller.next())));
    }
  },
  LEASE {
    @Override
    void apply(Caller caller) {
      caller.found(caller.service().readUnderLease(caller.next()));
    }
  },
  PUT {
    @Override
    void apply(Caller caller) {
      caller.cache.put(caller.next(), new Object());
    }
  },
  COMPUTE {
    @Override
    void apply(Caller caller) {
      caller.found(caller.service().asMap().compute(caller.next(), (key, old) -> new Object()));
    }
  },
  INVALIDATE_AND_GET {
    @Override
    void apply(Caller caller) {
      Object key = caller.nextApart();
      if ((caller.position() & 7) == 0) {
        caller.service().invalidate(key);
      }
      caller.found(caller.service().get(key));
    }
  },
  COMPUTE_IF_ABSENT {
    @Override
    void apply(Caller caller) {
      caller.found(
          caller.service().asMap().computeIfAbsent(caller.nextApart(), key -> new Object()));
    }
  };

  private static final long DEADLINE = System.nanoTime() + Duration.ofDays(1).toNanos();

  abstract void apply(Caller caller);

  /** Not inlined, so that the future has to exist, as one that a service hands on does. */
  @CompilerControl(CompilerControl.Mode.DONT_INLINE)
  private static @Nullable Object join(CompletableFuture<?> future) {
    return future.join();
  }
}
