package dev.latchkey.caffeine;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Policy;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Latchkey's copy of an entry as Caffeine's. It is equal to any {@link Map.Entry} that matches. */
record CacheEntryView<K, V>(dev.latchkey.Policy.CacheEntry<K, V> entry)
    implements Policy.CacheEntry<K, V> {
  /** Lets a function of Caffeine's entries take Latchkey's. */
  static <K, V, T extends @Nullable Object>
      Function<Stream<dev.latchkey.Policy.CacheEntry<K, V>>, T> through(
          Function<Stream<Policy.CacheEntry<K, V>>, T> function) {
    requireNonNull(function, "function");
    return entries -> function.apply(entries.map(CacheEntryView::new));
  }

  @Override
  public K getKey() {
    return entry.getKey();
  }

  @Override
  public V getValue() {
    return entry.getValue();
  }

  @Override
  public V setValue(V value) {
    return entry.setValue(value);
  }

  @Override
  public int weight() {
    return entry.weight();
  }

  @Override
  public long expiresAt() {
    return entry.expiresAt();
  }

  @Override
  public long refreshableAt() {
    return entry.refreshableAt();
  }

  @Override
  public long snapshotAt() {
    return entry.snapshotAt();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return entry.equals(other);
  }

  @Override
  public int hashCode() {
    return entry.hashCode();
  }

  @Override
  public String toString() {
    return entry.toString();
  }
}
