package dev.latchkey.jcache;

import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import javax.cache.Cache;
import javax.cache.integration.CacheWriter;
import javax.cache.integration.CacheWriterException;

/** Calls the cache's writer, and wraps what it throws. */
record WriteThrough<K, V>(CacheWriter<K, V> writer, Copier copier) {
  void write(K key, V value) {
    call(() -> writer.write(entry(key, value)));
  }

  void delete(K key) {
    call(() -> writer.delete(copier.copy(key)));
  }

  /** Writes the entries, and gives {@code written} the key of each that the writer took. */
  void writeAll(Map<K, V> entries, Consumer<K> written) {
    Collection<Cache.Entry<? extends K, ? extends V>> left = new ArrayDeque<>();
    entries.forEach((key, value) -> left.add(entry(key, value)));
    inBulk(
        entries.keySet(),
        () -> writer.writeAll(left),
        () -> left.stream().map(Cache.Entry::getKey).collect(Collectors.toSet()),
        written);
  }

  /** Deletes the keys, and gives {@code deleted} each that the writer took. */
  void deleteAll(Set<K> keys, Consumer<K> deleted) {
    Set<K> left = copier.copyAll(keys);
    inBulk(keys, () -> writer.deleteAll(left), () -> left, deleted);
  }

  /** A writer that fails leaves in its argument what it has not done. The cache does the rest. */
  private void inBulk(Set<K> keys, Runnable writing, Supplier<Set<?>> left, Consumer<K> done) {
    try {
      call(writing);
    } catch (CacheWriterException failure) {
      Set<?> failed = left.get();
      try {
        Failures.forEach(keys.stream().filter(key -> !failed.contains(key)).toList(), done);
      } catch (RuntimeException fromListener) {
        failure.addSuppressed(fromListener);
      }
      throw failure;
    }
    Failures.forEach(keys, done);
  }

  private Pair<K, V> entry(K key, V value) {
    return new Pair<>(copier.copy(key), copier.copy(value));
  }

  private static void call(Runnable writing) {
    try {
      writing.run();
    } catch (CacheWriterException e) {
      throw e;
    } catch (Exception e) {
      throw new CacheWriterException(e);
    }
  }
}
