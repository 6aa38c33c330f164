package dev.latchkey.stress.soak;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;

import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.RefreshMode;
import java.util.concurrent.ScheduledExecutorService;

/** The settings that the soak goes through. A tick of the ledger's clock is a nanosecond. */
enum Variant {
  /** No listener, tags or statistics, which is what the shortest read and write paths need. */
  PLAIN,
  UNBOUNDED,
  SIZED,
  WEIGHTED,
  EXPIRING,
  VARIABLE,
  OUTAGES;

  static final long MAXIMUM = 256;
  private static final long LIFE = 2_000;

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
    };
  }

  @SuppressWarnings("unchecked") // The settings only consume keys and values.
  private Latchkey<Key, Value> start() {
    return this == PLAIN
        ? (Latchkey<Key, Value>) (Latchkey<?, ?>) Latchkey.newBuilder()
        : Latchkey.newBuilder().recordStats().tags((Key key, Value value) -> value.tags());
  }

  private static int weigh(Key key, Value value) {
    Planned.sometimes(200);
    return value.weight;
  }

  long longestLife() {
    return this == EXPIRING || this == OUTAGES ? LIFE : Value.NEVER;
  }

  /** Returns whether a value stays until somebody removes it. */
  boolean keepsEverything() {
    return this == PLAIN || this == UNBOUNDED;
  }

  boolean expires() {
    return this == EXPIRING || this == VARIABLE || this == OUTAGES;
  }

  /** Moves deadlines both ways, and sometimes throws. */
  private static final class Erratic implements Expiry<Key, Value> {
    @Override
    public long expireAfterCreate(Key key, Value value, long now) {
      Planned.sometimes(200);
      return Key.random((int) LIFE);
    }

    @Override
    public long expireAfterUpdate(Key key, Value value, long now, long left) {
      return Key.random(2) == 0 ? left : expireAfterCreate(key, value, now);
    }

    @Override
    public long expireAfterRead(Key key, Value value, long now, long left) {
      return Key.random(2) == 0 ? left : Key.random((int) LIFE);
    }
  }
}
