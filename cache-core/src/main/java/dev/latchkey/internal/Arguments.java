package dev.latchkey.internal;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Checks arguments before anything has changed, and names the one at fault. */
public final class Arguments {
  /**
   * The longest duration, about 283 years. Times are compared by their difference so that the clock
   * may wrap; this leaves room for a reading that is slightly behind another thread's.
   */
  public static final long MAX_NANOS = Long.MAX_VALUE - (1L << 58);

  private Arguments() {}

  public static void notNegative(long value, String name) {
    if (value < 0) {
      throw new IllegalArgumentException(name + " must not be negative, but is " + value);
    }
  }

  public static void positive(long value, String name) {
    if (value <= 0) {
      throw new IllegalArgumentException(name + " must be positive, but is " + value);
    }
  }

  /** Returns a duration that is not negative in nanoseconds, at most {@link #MAX_NANOS}. */
  public static long nanos(Duration duration, String name) {
    if (requireNonNull(duration, name).isNegative()) {
      throw new IllegalArgumentException(name + " must not be negative, but is " + duration);
    }
    return Math.min(NANOSECONDS.convert(duration), MAX_NANOS);
  }

  /** Converts an amount of time, stopping at the 292 years that nanoseconds can count. */
  public static Duration duration(long amount, TimeUnit unit) {
    return Duration.ofNanos(requireNonNull(unit, "unit").toNanos(amount));
  }

  public static long positiveNanos(Duration duration, String name) {
    long nanos = nanos(duration, name);
    if (nanos == 0) {
      throw new IllegalArgumentException(name + " must be positive, but is " + duration);
    }
    return nanos;
  }

  /** Returns a copy of keys, none of them null. */
  public static <K> List<K> keys(Iterable<? extends K> keys) {
    List<K> copy =
        keys instanceof Collection<?> sized ? new ArrayList<>(sized.size()) : new ArrayList<>();
    for (K key : requireNonNull(keys, "keys")) {
      copy.add(requireNonNull(key, "keys contains a null key"));
    }
    return copy;
  }

  /**
   * Returns a copy of entries, with no null key or value. Equal keys stay apart, as weak ones must.
   */
  public static <K, V> Map<K, V> entries(Map<? extends K, ? extends V> entries) {
    Map<K, V> copy = new LinkedIdentityMap<>();
    requireNonNull(entries, "entries")
        .forEach(
            (key, value) ->
                copy.put(
                    requireNonNull(key, "entries contains a null key"),
                    requireNonNull(value, "entries contains a null value")));
    return copy;
  }
}
