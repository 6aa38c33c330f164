package dev.latchkey.internal.cache;

import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** An iterator that looks one element ahead, and removes an element by its key. */
abstract class KeyedIterator<K, T> implements Iterator<T> {
  private final Consumer<K> remover;
  private @Nullable T next;
  private @Nullable K nextKey;
  private @Nullable K lastKey;

  KeyedIterator(Consumer<K> remover) {
    this.remover = remover;
  }

  /** Takes a step, which may {@link #offer} one element. Returns false if there are no more. */
  abstract boolean advance();

  /** Makes this the next element, unless it is null. */
  final void offer(K key, @Nullable T element) {
    nextKey = key;
    next = element;
  }

  @Override
  public final boolean hasNext() {
    while (next == null) {
      if (!advance()) {
        return false;
      }
    }
    return true;
  }

  @Override
  public final T next() {
    T result = hasNext() ? next : null;
    if (result == null) {
      throw new NoSuchElementException();
    }
    lastKey = nextKey;
    next = null;
    return result;
  }

  @Override
  public final void remove() {
    if (lastKey == null) {
      throw new IllegalStateException("No entry to remove");
    }
    remover.accept(lastKey);
    lastKey = null;
  }
}
