package dev.latchkey.internal.entry;

import java.lang.ref.ReferenceQueue;
import java.lang.ref.SoftReference;
import java.lang.ref.WeakReference;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/** Makes the weak and soft references of one cache, and hears when they have been cleared. */
public final class References {
  /**
   * A reference that knows its entry's hash, by which the entry can be found once it is cleared.
   */
  public interface Hashed {
    int hash();
  }

  static final class WeakKey extends WeakReference<Object> implements Hashed {
    private final int hash;

    WeakKey(int hash, Object key, @Nullable ReferenceQueue<Object> queue) {
      super(key, queue);
      this.hash = hash;
    }

    @Override
    public int hash() {
      return hash;
    }
  }

  private static final class WeakValue extends WeakReference<Object> implements Hashed {
    private final int hash;

    WeakValue(int hash, Object value, ReferenceQueue<Object> queue) {
      super(value, queue);
      this.hash = hash;
    }

    @Override
    public int hash() {
      return hash;
    }
  }

  private static final class SoftValue extends SoftReference<Object> implements Hashed {
    private final int hash;

    SoftValue(int hash, Object value, ReferenceQueue<Object> queue) {
      super(value, queue);
      this.hash = hash;
    }

    @Override
    public int hash() {
      return hash;
    }
  }

  private final ReferenceQueue<Object> queue = new ReferenceQueue<>();

  /** What {@link #hasCleared} had to take from the queue, which cannot be peeked at. */
  private final Queue<Hashed> taken = new ConcurrentLinkedQueue<>();

  private final boolean weakKeys;
  private final boolean weakValues;
  private final boolean softValues;

  public References(boolean weakKeys, boolean weakValues, boolean softValues) {
    this.weakKeys = weakKeys;
    this.weakValues = weakValues;
    this.softValues = softValues;
  }

  public boolean wrapsValues() {
    return weakValues || softValues;
  }

  /** Returns what a node stores for the key. */
  public Object key(int hash, Object key) {
    return weakKeys ? new WeakKey(hash, key, queue) : key;
  }

  /** Returns what a node stores for the value. */
  public Object value(int hash, Object value) {
    if (weakValues) {
      return new WeakValue(hash, value, queue);
    }
    return softValues ? new SoftValue(hash, value, queue) : value;
  }

  /** Returns a reference that the garbage collector has cleared, if there is one. */
  public @Nullable Hashed poll() {
    Hashed cleared = taken.poll();
    return cleared != null ? cleared : (Hashed) queue.poll();
  }

  /** Returns whether {@link #poll} has anything to return. */
  public boolean hasCleared() {
    return !taken.isEmpty() || (queue.poll() instanceof Hashed cleared && taken.add(cleared));
  }
}
