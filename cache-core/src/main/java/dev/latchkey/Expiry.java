package dev.latchkey;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import java.util.function.BiFunction;

/**
 * Gives each entry a lifetime of its own. Times are the ticker's and durations are nanoseconds;
 * zero or less expires the entry at once. The methods run on the thread that writes or reads, under
 * no internal lock, and a write that loses a race asks again. On the built-in tickers, a read does
 * not extend a lifetime by less than a hundredth of it, or a second if that is shorter.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface Expiry<K, V> {
  /** Returns the lifetime of a new entry. */
  long expireAfterCreate(K key, V value, long currentTime);

  /** Returns the time left after a new value; {@code currentDuration} leaves it unchanged. */
  long expireAfterUpdate(K key, V value, long currentTime, long currentDuration);

  /** Returns the time left after a read; {@code currentDuration} leaves it unchanged. */
  long expireAfterRead(K key, V value, long currentTime, long currentDuration);

  /** Returns an expiry that counts {@code lifetime} from the entry's creation. */
  static <K, V> Expiry<K, V> creating(BiFunction<K, V, Duration> lifetime) {
    return of(lifetime, false, false);
  }

  /** Returns an expiry that counts {@code lifetime} from the entry's last write. */
  static <K, V> Expiry<K, V> writing(BiFunction<K, V, Duration> lifetime) {
    return of(lifetime, true, false);
  }

  /** Returns an expiry that counts {@code lifetime} from the entry's last read or write. */
  static <K, V> Expiry<K, V> accessing(BiFunction<K, V, Duration> lifetime) {
    return of(lifetime, true, true);
  }

  private static <K, V> Expiry<K, V> of(
      BiFunction<K, V, Duration> lifetime, boolean onUpdate, boolean onRead) {
    requireNonNull(lifetime, "lifetime");
    return new Expiry<>() {
      @Override
      public long expireAfterCreate(K key, V value, long currentTime) {
        return NANOSECONDS.convert(
            requireNonNull(lifetime.apply(key, value), "the lifetime function returned null"));
      }

      @Override
      public long expireAfterUpdate(K key, V value, long currentTime, long currentDuration) {
        return onUpdate ? expireAfterCreate(key, value, currentTime) : currentDuration;
      }

      @Override
      public long expireAfterRead(K key, V value, long currentTime, long currentDuration) {
        return onRead ? expireAfterCreate(key, value, currentTime) : currentDuration;
      }
    };
  }
}
