package dev.latchkey.lock;

import dev.latchkey.internal.parking.GiveUp;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * A reentrant lock for each distinct key, by {@code equals}. Different keys never wait for each
 * other, and a key that nobody holds or waits for takes no memory. Keys must not be null, nor
 * change: one caller's key object stands for the equal keys of others, also after its release.
 *
 * <p>Threads that nest {@link #acquire} calls in different orders can deadlock, as with any locks.
 * Take such keys together, with {@link #acquireAll}.
 *
 * @param <K> the type of keys
 */
public final class KeyedLock<K> {
  private final KeyTable<K> table = new KeyTable<>();

  /** Creates a lock with no key held. */
  public KeyedLock() {}

  /** Locks a key, waiting until interrupted. */
  public Guard acquire(K key) {
    return acquire(key, Wait.forever());
  }

  /** Locks a key, or throws as {@link Wait} describes. */
  public Guard acquire(K key, Wait wait) {
    Guard thin = Wait.isCancelled(wait) ? null : table.tryThinLock(key);
    return thin != null ? thin : acquireMutex(key, wait);
  }

  private Guard acquireMutex(K key, Wait wait) {
    KeyMutex<K> entry = table.pin(key);
    Guard guard = null;
    try {
      entry.lock(wait);
      guard = new Hold(entry);
      return guard;
    } finally {
      if (guard == null) {
        table.unpin(entry, 1);
      }
    }
  }

  /** Locks a key if that needs no waiting. */
  public Optional<Guard> tryAcquire(K key) {
    Guard thin = table.tryThinLock(key);
    if (thin != null) {
      return Optional.of(thin);
    }
    KeyMutex<K> entry = table.pin(key);
    if (entry.mutex.tryLock()) {
      return Optional.of(new Hold(entry));
    }
    table.unpin(entry, 1);
    return Optional.empty();
  }

  /** Locks all the keys, waiting until interrupted. See {@link #acquireAll(Collection, Wait)}. */
  public Guard acquireAll(Collection<? extends K> keys) {
    return acquireAll(keys, Wait.forever());
  }

  /**
   * Locks all the keys, or none of them and throws as {@link Wait} describes. The keys may come in
   * any order and may repeat. The ones taken so far never cause a deadlock, even with a thread that
   * nests its calls.
   */
  public Guard acquireAll(Collection<? extends K> keys, Wait wait) {
    if (Wait.isCancelled(wait)) {
      throw Wait.failure(GiveUp.CANCELLED, "several keys");
    }
    KeyMutex.Several<K> several = new KeyMutex.Several<>(wait);
    List<KeyMutex<K>> pinned = new ArrayList<>(keys.size());
    Guard guard = null;
    try {
      keys.forEach(key -> pinned.add(table.pin(key)));
      pinned.sort(Comparator.comparingLong(KeyMutex::rank));
      several.lockAll(pinned);
      guard = new Holds(pinned.stream().map(Hold::new).toList());
      return guard;
    } finally {
      if (guard == null) {
        unpinAll(pinned);
      }
    }
  }

  /**
   * Releases every hold that the current thread has on a key, and does nothing if it has none.
   * Closing the guards of those holds then leaves this key alone.
   *
   * @return the number of holds released
   */
  public int releaseAll(K key) {
    KeyMutex<K> entry = table.heldByCurrentThread(key);
    if (entry == null) {
      return 0;
    }
    entry.revocations++;
    int holds = entry.mutex.unlockFully();
    table.unpin(entry, holds);
    return holds;
  }

  /** Returns whether the current thread holds a key. */
  public boolean isHeldByCurrentThread(K key) {
    return table.heldByCurrentThread(key) != null;
  }

  /**
   * Returns each held key with its holder, for diagnosis. The map is an unmodifiable copy, and each
   * of its entries was true at some moment during the call.
   */
  public Map<K, Thread> holders() {
    Map<K, Thread> holders = new HashMap<>();
    table
        .inUse()
        .forEach(
            (key, owner) -> {
              if (owner != null) {
                holders.put(key, owner);
              }
            });
    return Collections.unmodifiableMap(holders);
  }

  /** Returns the number of keys that are held or waited for. */
  int keysInUse() {
    return table.inUse().size();
  }

  /** Returns whether nothing at all is kept of any key. */
  boolean isUnused() {
    return table.isEmpty();
  }

  /** Unpins every entry, even if a key's own methods throw; the first such exception follows. */
  private void unpinAll(List<KeyMutex<K>> pinned) {
    Throwable first = null;
    for (KeyMutex<K> entry : pinned) {
      try {
        table.unpin(entry, 1);
      } catch (Throwable failure) {
        first = first == null ? failure : first;
      }
    }
    if (first instanceof Error error) {
      throw error;
    } else if (first != null) {
      throw first instanceof RuntimeException unchecked
          ? unchecked
          : new IllegalStateException("A key's hashCode or equals threw", first);
    }
  }

  private final class Hold extends ThreadGuard {
    private final KeyMutex<K> entry;
    private final int revocations;

    Hold(KeyMutex<K> entry) {
      this.entry = entry;
      this.revocations = entry.revocations;
    }

    @Override
    protected void release() {
      if (unlock()) {
        table.unpin(entry, 1);
      }
    }

    /** Returns whether there was still a hold to release, whose pin the caller must remove. */
    boolean unlock() {
      return entry.unlockUnlessRevoked(revocations);
    }
  }

  private final class Holds extends ThreadGuard {
    private final List<Hold> holds;

    Holds(List<Hold> holds) {
      this.holds = holds;
    }

    @Override
    protected void release() {
      // Unpinning calls the keys' own methods, so unlock everything first.
      List<KeyMutex<K>> unlocked = new ArrayList<>(holds.size());
      for (Hold hold : holds) {
        if (hold.unlock()) {
          unlocked.add(hold.entry);
        }
      }
      unpinAll(unlocked);
    }
  }
}
