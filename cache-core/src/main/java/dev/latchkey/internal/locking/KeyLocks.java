package dev.latchkey.internal.locking;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Gate;
import dev.latchkey.internal.store.KeyLock;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.ThinLock;
import dev.latchkey.internal.sync.AllOrNone;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.ThreadGuard;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Mutex;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Locks on single keys. Each is a {@link KeyLock} in the key's {@link Claim}, which a thread
 * <em>pins</em> before it waits, so that everybody queues on the same one.
 *
 * <p>From a pin to its release nothing is allocated outside a {@code try}, not even an iterator.
 */
public final class KeyLocks<K, V> {

  /** Pauses for which a locker waits without queueing: about a short {@code compute}. */
  private static final int SPINS = 128;

  private final Store<K, V> store;
  private final EntryFactory<K, V> entries;
  private final ExpiryRules<K, V> lifetimes;
  private final Stats stats;

  public KeyLocks(Store<K, V> store, Components<K, V> components) {
    this.store = store;
    this.entries = components.entries();
    this.lifetimes = components.lifetimes();
    this.stats = components.stats();
  }

  /** Locks one key. */
  public Held lock(int hash, K key, Deadline deadline) {
    store.checkStack();
    Held held = new Held(new ArrayList<>(1));
    held.claims.add(acquire(hash, key, deadline));
    return held;
  }

  /** As {@link #lock}, once the eviction listener has finished with the key. */
  public Held lockForWrite(int hash, K key, Deadline deadline) {
    while (true) {
      Held held = lock(hash, key, deadline);
      EvictionNotice<K, V> notice = null;
      try {
        if (store.contents().hasEvictionListener()) {
          long now = lifetimes.now();
          Segment<K, V> segment = store.lock(hash);
          try {
            notice = segment.noticeBeforeWrite(held.claims.get(0), now);
          } finally {
            held.defer(store.unlockQuietly(segment));
          }
        }
      } catch (Throwable t) {
        held.close();
        throw t;
      }
      if (notice == null) {
        return held;
      }
      held.close();
      notice.await(deadline);
    }
  }

  /** Locks a key that has a current value, if that can be done without its segment. */
  public @Nullable ThinLock<K, V> tryThinLock(int hash, K key) {
    return store.gate.isClosed() ? null : ThinLock.tryLock(store.contents(), hash, key);
  }

  /** Locks one key, and returns its claim for {@link #release}. The caller checks the stack. */
  public Claim<K, V> acquire(int hash, K key, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    store.gate.pass(deadline);
    Claim<K, V> claim;
    boolean held;
    // The search waits for memory, so it comes before the lock.
    Contents<K, V> searched = store.contents();
    Node<K, V> node = searched.guess(hash, key);
    Segment<K, V> segment = store.lock(hash);
    try {
      claim = segment.findClaim(hash, key);
      if (claim == null) {
        boolean current = node != null && node.isLive() && segment.contents() == searched;
        claim = segment.addClaim(hash, key, current ? node : segment.find(hash, key));
      }
      held = segment.pinAndTryLock(claim);
    } finally {
      segment.unlock();
    }
    if (!held) {
      contend(claim, deadline);
    }
    return claim;
  }

  /**
   * Unlocks a key and then its segment, which the caller has locked. Returns what is left to do.
   */
  public @Nullable Deferred release(Segment<K, V> segment, Claim<K, V> claim) {
    Mutex mutex = claim.lock().mutex;
    boolean wanted = true;
    Deferred rest;
    try {
      wanted = segment.unpin(claim, true);
    } catch (VirtualMachineError fromItsLoad) {
      // The key is unlocked by then, and the caller may have others to unlock.
    } finally {
      rest = store.unlockQuietly(segment);
      if (wanted) { // Otherwise nobody can reach it any more.
        mutex.unlock();
      }
    }
    return rest;
  }

  /** Locks all the keys or none. */
  public Held lockAll(Collection<K> keys, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    store.checkStack();
    store.gate.pass(deadline);
    List<Claim<K, V>> claims = new ArrayList<>(keys.size());
    Held held = new Held(claims);
    List<Claim<K, V>> ordered;
    try {
      for (K key : keys) {
        int hash = entries.hash(key);
        Segment<K, V> segment = store.lock(hash);
        try {
          Claim<K, V> claim = segment.claim(hash, key);
          segment.pin(claim);
          claims.add(claim);
          claim.lock().order();
        } finally {
          segment.unlock();
        }
      }
      ordered = new ArrayList<>(claims);
      ordered.sort(Comparator.comparingLong(claim -> claim.lock().order())); // Never calls a key.
    } catch (Throwable t) {
      unpin(claims);
      throw t;
    }
    contend(ordered, deadline);
    return held;
  }

  private void contend(Claim<K, V> claim, Deadline deadline) {
    List<Claim<K, V>> one;
    try {
      one = List.of(claim);
    } catch (Throwable t) {
      unpin(claim);
      throw t;
    }
    contend(one, deadline);
  }

  /** Takes the locks of pinned claims, or unpins them and throws. */
  private void contend(List<Claim<K, V>> claims, Deadline deadline) {
    try {
      AllOrNone.lock(
          claims, claim -> claim.lock().mutex, deadline, claim -> await(claim.lock(), deadline));
    } catch (Throwable t) {
      unpin(claims);
      throw t;
    }
    for (int i = 0; i < claims.size(); i++) {
      Claim<K, V> claim = claims.get(i);
      Segment<K, V> segment = store.lock(claim.hash);
      claim.lock().hold();
      segment.unlock();
    }
  }

  private void await(KeyLock<K, V> lock, Deadline deadline) {
    for (int spins = 0; spins < SPINS; spins++) {
      Thread.onSpinWait();
      if (lock.mutex.owner() == null && lock.mutex.tryLock()) {
        return;
      }
    }
    try {
      // The guard is not needed: release() unlocks each mutex.
      Waiting.await(stats, lock, () -> lock.mutex.acquire(deadline.remaining()));
    } catch (OutOfMemoryError e) {
      if (!lock.mutex.isHeldByCurrentThread()) { // Otherwise only that guard is missing.
        throw e;
      }
    }
  }

  private void unpin(List<Claim<K, V>> claims) {
    for (int i = 0; i < claims.size(); i++) {
      unpin(claims.get(i));
    }
  }

  private void unpin(Claim<K, V> claim) {
    Segment<K, V> segment = store.lock(claim.hash);
    try {
      segment.unpin(claim, false);
    } finally {
      store.unlock(segment);
    }
  }

  /** Waits until another thread that holds the key, if any does, has let go. */
  public void awaitRelease(Claim<K, V> claim, Deadline deadline) {
    Segment<K, V> segment = store.lock(claim.hash);
    boolean locked = claim.isLockedByOther();
    if (locked) {
      segment.pin(claim);
    }
    segment.unlock();
    if (locked) {
      contend(claim, deadline);
      Deferred.runAll(release(store.lock(claim.hash), claim));
    }
  }

  /**
   * Keeps all other writers out, from a moment at which no other thread holds a key and {@code
   * notices} finds no call of the eviction listener to wait for.
   */
  public Store<K, V>.Hold whenUnlocked(
      Deadline deadline, Function<Store<K, V>.Hold, List<EvictionNotice<K, V>>> notices) {
    Gate.Closure closure = null;
    try {
      while (true) {
        List<Claim<K, V>> held;
        List<EvictionNotice<K, V>> pending;
        Store<K, V>.Hold hold = store.lockAll();
        try {
          held = hold.claims().stream().filter(Claim::isLockedByOther).toList();
          pending = held.isEmpty() ? notices.apply(hold) : List.of();
          if (held.isEmpty() && pending.isEmpty()) {
            return hold;
          }
          if (!store.gate.isClosed()) { // Closing it anew would let in all who wait.
            closure = store.gate.close(closure);
          }
        } catch (Throwable t) {
          hold.close();
          throw t;
        }
        hold.close();
        held.forEach(claim -> awaitRelease(claim, deadline));
        pending.forEach(notice -> notice.await(deadline));
      }
    } finally {
      store.gate.open(closure);
    }
  }

  /** Locked keys. */
  public final class Held extends ThreadGuard {
    private final List<Claim<K, V>> claims;
    private @Nullable Deferred deferred;

    private Held(List<Claim<K, V>> claims) {
      this.claims = claims;
    }

    /** Returns the keys' claims, in the order in which the keys were given. */
    public List<Claim<K, V>> claims() {
      return claims;
    }

    /** Notes something to do once all the keys are unlocked. */
    public void defer(@Nullable Deferred action) {
      deferred = Deferred.join(deferred, action);
    }

    @Override
    protected void release() {
      for (int i = 0; i < claims.size(); i++) {
        Claim<K, V> claim = claims.get(i);
        defer(KeyLocks.this.release(store.lock(claim.hash), claim));
      }
      Deferred.runAll(deferred);
      deferred = null;
    }
  }
}
