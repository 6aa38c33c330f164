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

  /** Writes the entries, and gives {@code written} the keys of those that the writer took. */
  void writeAll(Map<K, V> entries, Consumer<Collection<K>> written) {
    Collection<Cache.Entry<? extends K, ? extends V>> left = new ArrayDeque<>();
    entries.forEach((key, value) -> left.add(entry(key, value)));
    inBulk(
        entries.keySet(),
        () -> writer.writeAll(left),
        () -> left.stream().map(Cache.Entry::getKey).collect(Collectors.toSet()),
        written);
  }

  /** Deletes the keys, and gives {@code deleted} those that the writer took. */
  void deleteAll(Set<K> keys, Consumer<Collection<K>> deleted) {
    Set<K> left = copier.copyAll(keys);
    inBulk(keys, () -> writer.deleteAll(left), () -> left, deleted);
  }

  /** A writer that fails leaves in its argument what it has not done. The cache does the rest. */
  private void inBulk(
      Set<K> keys, Runnable writing, Supplier<Set<?>> left, Consumer<Collection<K>> done) {
    try {
      call(writing);
    } catch (CacheWriterException | Error failure) {
      Set<?> failed = left.get();
      try {
        done.accept(keys.stream().filter(key -> !failed.contains(key)).toList());
      } catch (RuntimeException | Error fromListener) {
        failure.addSuppressed(fromListener);
      }
      throw failure;
    }
    done.accept(keys);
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
