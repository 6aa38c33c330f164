package dev.latchkey.stress.soak;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;

import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.RefreshMode;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.atomic.AtomicInteger;

/** The settings that the soak goes through. A tick of the ledger's clock is a nanosecond. */
enum Variant {
  /** No listener, tags or statistics, which is what the shortest read and write paths need. */
  PLAIN,
  UNBOUNDED,
  SIZED,
  WEIGHTED,
  EXPIRING,
  VARIABLE,
  OUTAGES,
  /** With a closer and an eviction listener. */
  RESOURCES,
  REFERENCES,
  /** With a loader of its own, and an executor that runs on the caller, rejects and discards. */
  BATCHES,
  /** From {@code buildAsync}, with a loader of its own that returns futures. */
  ASYNC,
  /** As {@link #ASYNC}, with the settings of {@link #RESOURCES}. */
  ASYNC_RESOURCES;

  static final long MAXIMUM = 256;
  private static final long LIFE = 2_000;
  private static final long BRIEF = LIFE / 8;

  Latchkey<Key, Value> builder(ScheduledExecutorService scheduler) {
    Latchkey<Key, Value> builder = start();
    return switch (this) {
      case PLAIN, UNBOUNDED -> builder;
      case SIZED -> builder.maximumSize(MAXIMUM).executor(Runnable::run);
      case WEIGHTED -> builder.maximumWeight(MAXIMUM).weigher(Variant::weigh);
      case EXPIRING ->
          builder
              .maximumSize(MAXIMUM)
              .expireAfterWrite(ofNanos(LIFE))
              .expireAfterAccess(ofNanos(LIFE / 2))
              .refreshAfterWrite(ofNanos(LIFE / 8))
              .refreshMode(RefreshMode.READERS_WAIT)
              .jitter(0.2);
      case VARIABLE -> builder.expireAfter(new Erratic()).scheduler(scheduler);
      case OUTAGES ->
          builder
              .maximumSize(MAXIMUM)
              .expireAfterWrite(ofNanos(LIFE / 8))
              .refreshAfterWrite(ofNanos(LIFE / 16))
              .staleIfError(ofNanos(LIFE / 2))
              .retryBackoff(ofNanos(20), ofNanos(200))
              .cacheAbsenceFor(ofNanos(100))
              .loadTimeout(ofMillis(50));
      case ASYNC -> builder.maximumSize(MAXIMUM);
      case RESOURCES, ASYNC_RESOURCES ->
          builder
              .maximumSize(MAXIMUM)
              .expireAfterWrite(ofNanos(LIFE))
              .refreshAfterWrite(ofNanos(LIFE / 4));
      case REFERENCES -> builder.maximumSize(MAXIMUM).weakKeys().weakValues();
      case BATCHES ->
          builder
              .maximumSize(MAXIMUM)
              .refreshAfter((key, value) -> ofNanos(value.brief ? BRIEF : LIFE))
              .refreshInBatches(8, ofMillis(1))
              .maximumRefreshes(4)
              .executor(poor(scheduler));
    };
  }

  @SuppressWarnings("unchecked") // The settings only consume keys and values.
  private Latchkey<Key, Value> start() {
    return this == PLAIN
        ? (Latchkey<Key, Value>) (Latchkey<?, ?>) Latchkey.newBuilder()
        : Latchkey.newBuilder().recordStats().tags((Key key, Value value) -> value.tags());
  }

  /** It discards only a few tasks, because the cache takes seconds to notice each. */
  private static Executor poor(Executor pool) {
    AtomicInteger count = new AtomicInteger();
    return task -> {
      int number = count.incrementAndGet();
      if (number % 7 == 0) {
        throw new RejectedExecutionException("planned");
      } else if (number % 5 == 0) {
        task.run();
      } else if (number != 101 && number != 502) {
        pool.execute(task);
      }
    };
  }

  private static int weigh(Key key, Value value) {
    Planned.sometimes(200);
    return value.weight;
  }

  long longestLife(Value value) {
    return switch (this) {
      case EXPIRING, OUTAGES, RESOURCES, ASYNC_RESOURCES -> LIFE;
      case VARIABLE -> value.brief ? BRIEF : Value.NEVER;
      default -> Value.NEVER;
    };
  }

  /** Returns whether the listener can name every value. It cannot name one that was collected. */
  boolean reportsEveryValue() {
    return this != PLAIN && this != REFERENCES;
  }

  /** Returns whether a value stays until somebody removes it. */
  boolean keepsEverything() {
    return this == PLAIN || this == UNBOUNDED;
  }

  boolean expires() {
    return this == EXPIRING || this == VARIABLE || this == OUTAGES || closes();
  }

  boolean closes() {
    return this == RESOURCES || this == ASYNC_RESOURCES;
  }

  boolean isAsync() {
    return this == ASYNC || this == ASYNC_RESOURCES;
  }

  /** Moves deadlines both ways, except those of brief values, and sometimes throws. */
  private static final class Erratic implements Expiry<Key, Value> {
    @Override
    public long expireAfterCreate(Key key, Value value, long now) {
      Planned.sometimes(200);
      return Key.random((int) (value.brief ? BRIEF : LIFE));
    }

    @Override
    public long expireAfterUpdate(Key key, Value value, long now, long left) {
      return !value.brief && Key.random(2) == 0 ? left : expireAfterCreate(key, value, now);
    }

    @Override
    public long expireAfterRead(Key key, Value value, long now, long left) {
      return value.brief || Key.random(2) == 0 ? left : Key.random((int) LIFE);
    }
  }
}
