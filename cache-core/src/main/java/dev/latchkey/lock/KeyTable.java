package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.parking.ThreadIds;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The keys of a {@link KeyedLock} that are held or waited for.
 *
 * <p>A key's hash picks a slot. Nearly always nobody else is using that slot, and the key is locked
 * by putting its guard there and unlocked by taking it out. This is a thin lock, as in the JVM's
 * own monitors: whoever else needs the slot inflates it, by replacing the guard with a real mutex
 * that is already held in the name of the guard's thread.
 *
 * <pre>
 * slot      meaning                                   becomes
 * null      none of the slot's keys is in use         Thin or Inflated
 * Thin      one key is held once, and nobody waits    null, by its holder; Inflated, by anyone
 * Inflated  each key in use has a {@link KeyMutex}    null, when the last of them has died
 * </pre>
 *
 * <p>Every change of a slot is a compare-and-set, which also orders one holder before the next. An
 * inflated slot keeps the mutex of the key that it began with; those of its other keys are in one
 * shared map. So keys that share a slot never wait for each other, and many equal hashes cost what
 * they do in {@link ConcurrentHashMap}.
 */
final class KeyTable<K> {
  private static final VarHandle SLOT = MethodHandles.arrayElementVarHandle(Object[].class);

  /** 1,024 slots in 4 kB. A quarter of that was a fifth slower, as threads met on cache lines. */
  private static final int SLOT_BITS = 10;

  /**
   * Unused elements, so that no write shares a cache line with the length, which all calls read.
   */
  private static final int PADDING = 16;

  private final @Nullable Object[] slots = new Object[PADDING + (1 << SLOT_BITS)];
  private final ConcurrentHashMap<K, KeyMutex<K>> others = new ConcurrentHashMap<>();

  /** Locks a key whose slot is unused. Otherwise returns null, and the caller must {@link #pin}. */
  @Nullable Guard tryThinLock(K key) {
    Thin thin = new Thin(key, hash(key));
    return replace(thin.hash, null, thin) ? thin : null;
  }

  /** Returns the key's mutex, which stays the key's until a matching {@link #unpin}. */
  KeyMutex<K> pin(K key) {
    int hash = hash(key);
    while (true) {
      Inflated<K> slot = inflate(hash);
      if (slot == null) {
        slot = new Inflated<>(hash);
        KeyMutex<K> created = new KeyMutex<>(key, slot, new Mutex());
        slot.first = created;
        if (replace(hash, null, slot)) {
          return created;
        }
        continue;
      }
      // While this mutex lives, its key never gets as far as the map. Once dead, it stays so.
      KeyMutex<K> first = slot.firstFor(key, hash);
      if (first != null && first.tryPin()) {
        return first;
      }
      if (slot.tryPin()) {
        return pinInMap(key, slot);
      }
      replace(hash, slot, null);
    }
  }

  /** Takes over the caller's pin on the slot, which a new mutex keeps for as long as it lives. */
  private KeyMutex<K> pinInMap(K key, Inflated<K> slot) {
    boolean added = false;
    try {
      KeyMutex<K> created = new KeyMutex<>(key, slot, new Mutex());
      while (true) {
        KeyMutex<K> present = others.putIfAbsent(key, created);
        if (present == null) {
          added = true;
          return created;
        }
        if (present.tryPin()) {
          return present;
        }
        others.remove(key, present);
      }
    } finally {
      if (!added) {
        leave(slot);
      }
    }
  }

  /** Removes pins, and forgets the key if they were its last. May call the key's own methods. */
  void unpin(KeyMutex<K> entry, int pins) {
    if (!entry.unpin(pins)) {
      return;
    }
    try {
      if (entry.slot.first == entry) {
        entry.slot.first = null;
      } else {
        others.remove(entry.key, entry);
      }
    } finally {
      leave(entry.slot);
    }
  }

  private void leave(Inflated<K> slot) {
    if (slot.unpin(1)) {
      replace(slot.hash, slot, null);
    }
  }

  /** Returns the key's mutex if the current thread holds it, and otherwise null. */
  @Nullable KeyMutex<K> heldByCurrentThread(K key) {
    int hash = hash(key);
    Inflated<K> slot = inflate(hash);
    if (slot == null) {
      return null;
    }
    KeyMutex<K> entry = slot.firstFor(key, hash);
    if (entry == null || !entry.mutex.isHeldByCurrentThread()) {
      entry = others.get(key);
    }
    return entry != null && entry.mutex.isHeldByCurrentThread() ? entry : null;
  }

  /** Returns each key that is held or waited for, with its holder or null. */
  @SuppressWarnings("unchecked") // A slot holds only this table's objects.
  Map<K, @Nullable Thread> inUse() {
    Map<K, @Nullable Thread> keys = new HashMap<>();
    others.forEach((key, entry) -> keys.put(key, entry.mutex.owner()));
    for (int i = 0; i < slots.length; i++) {
      Object slot = SLOT.getVolatile(slots, i);
      if (slot instanceof KeyTable<?>.Thin thin) {
        keys.put((K) thin.key, thin.holder());
      } else if (slot != null) {
        KeyMutex<K> first = ((Inflated<K>) slot).first;
        if (first != null) {
          keys.putIfAbsent(first.key, first.mutex.owner());
        }
      }
    }
    return keys;
  }

  /** Returns whether nothing at all is kept of any key. */
  boolean isEmpty() {
    for (int i = 0; i < slots.length; i++) {
      if (SLOT.getVolatile(slots, i) != null) {
        return false;
      }
    }
    return others.isEmpty();
  }

  /** Returns the slot for a hash, inflated if it was thin, or null if it is unused. */
  @SuppressWarnings("unchecked") // A slot holds only this table's objects.
  private @Nullable Inflated<K> inflate(int hash) {
    while (true) {
      Object seen = SLOT.getVolatile(slots, index(hash));
      if (!(seen instanceof KeyTable<?>.Thin thin)) {
        return (Inflated<K>) seen;
      }
      Inflated<K> slot = new Inflated<>(thin.hash);
      KeyMutex<K> held =
          new KeyMutex<>((K) thin.key, slot, new Mutex(thin.holder(), thin.holderId));
      held.thinGuard = thin;
      slot.first = held;
      if (replace(hash, thin, slot)) {
        return slot;
      }
    }
  }

  private boolean replace(int hash, @Nullable Object expected, @Nullable Object next) {
    return SLOT.compareAndSet(slots, index(hash), expected, next);
  }

  private static int hash(Object key) {
    return requireNonNull(key, "key").hashCode();
  }

  /** Fibonacci hashing: the top bits of the product depend on every bit of the hash. */
  private static int index(int hash) {
    return PADDING + ((hash * 0x9E3779B9) >>> (Integer.SIZE - SLOT_BITS));
  }

  /** A slot whose keys have mutexes. Each living mutex has one pin on it. */
  static final class Inflated<K> extends Pinned {
    /** The hash of the first key. */
    private final int hash;

    // Set before the slot is published, and cleared when that mutex has died.
    private volatile @Nullable KeyMutex<K> first;

    private Inflated(int hash) {
      this.hash = hash;
    }

    private @Nullable KeyMutex<K> firstFor(K key, int keyHash) {
      KeyMutex<K> entry = first;
      return entry != null && hash == keyHash && (entry.key == key || key.equals(entry.key))
          ? entry
          : null;
    }
  }

  /** The only hold in a slot, which is its own guard. */
  private final class Thin extends ThreadGuard {
    private final K key;
    private final int hash;
    private final long holderId = ThreadIds.currentId();

    Thin(K key, int hash) {
      this.key = key;
      this.hash = hash;
    }

    @Override
    protected void release() {
      if (!replace(hash, this, null)) {
        releaseInflated();
      }
    }

    // Our hold pins the mutex that took it over. After releaseAll the slot may hold anything.
    private void releaseInflated() {
      Inflated<K> slot = inflate(hash);
      KeyMutex<K> entry = slot == null ? null : slot.first;
      if (entry != null && entry.thinGuard == this && entry.unlockUnlessRevoked(0)) {
        unpin(entry, 1);
      }
    }
  }
}
