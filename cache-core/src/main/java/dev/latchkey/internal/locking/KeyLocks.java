package dev.latchkey.internal.locking;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Entries;
import dev.latchkey.internal.store.KeyLock;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.ThinLock;
import dev.latchkey.internal.sync.AllOrNone;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.ThreadGuard;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Locks on single keys. Each is a {@link KeyLock} in the key's {@link Claim}, which a thread
 * <em>pins</em> before it waits, so that everybody queues on the same one.
 */
public final class KeyLocks<K, V> {
  /** How long a new locker stands back for a replacement. It is a courtesy, so cannot deadlock. */
  private static final Wait COURTESY = Wait.atMost(Duration.ofMillis(10));

  /** Pauses for which a locker waits without queueing: about a short {@code compute}. */
  private static final int SPINS = 128;

  private final Store<K, V> store;
  private final Entries<K, V> entries;
  private final Stats stats;

  /** Set while {@link #whenUnlocked} waits, so that a stream of short holds cannot starve it. */
  private final AtomicReference<@Nullable Latch> replacing = new AtomicReference<>();

  public KeyLocks(Store<K, V> store, Parts<K, V> parts) {
    this.store = store;
    this.entries = parts.entries();
    this.stats = parts.stats();
  }

  /** Locks one key. */
  public Guard lock(int hash, K key, Deadline deadline) {
    return new Held(List.of(acquire(hash, key, deadline)));
  }

  /** Locks a key that has a current value, if that can be done without its segment. */
  public @Nullable ThinLock<K, V> tryThinLock(int hash, K key) {
    return replacing.get() == null ? ThinLock.tryLock(store.contents(), hash, key) : null;
  }

  /** Locks one key, and returns its claim for {@link #release}. */
  public Claim<K, V> acquire(int hash, K key, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    standBack(deadline);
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
      contend(List.of(claim), deadline);
    }
    return claim;
  }

  /**
   * Unlocks a key and then its segment, which the caller has locked. Returns what is left to do.
   */
  public @Nullable Deferred release(Segment<K, V> segment, Claim<K, V> claim) {
    Mutex mutex = claim.lock().mutex;
    boolean wanted = segment.unpin(claim, true);
    try {
      return store.unlockQuietly(segment);
    } finally {
      if (wanted) { // Otherwise nobody can reach it any more.
        mutex.unlock();
      }
    }
  }

  /** Locks all the keys or none. */
  public Held lockAll(Collection<K> keys, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    standBack(deadline);
    List<Claim<K, V>> claims = new ArrayList<>(keys.size());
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
    } catch (Throwable t) {
      unpin(claims);
      throw t;
    }
    List<Claim<K, V>> ordered = new ArrayList<>(claims);
    ordered.sort(Comparator.comparingLong(claim -> claim.lock().order())); // Never calls a key.
    contend(ordered, deadline);
    return new Held(claims);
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
    for (Claim<K, V> claim : claims) {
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
    // The guard is not needed: release() unlocks each mutex.
    Waiting.await(stats, lock, () -> lock.mutex.acquire(deadline.remaining()));
  }

  private void unpin(List<Claim<K, V>> claims) {
    for (Claim<K, V> claim : claims) {
      Segment<K, V> segment = store.lock(claim.hash);
      segment.unpin(claim, false);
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
      contend(List.of(claim), deadline);
      Deferred.runAll(release(store.lock(claim.hash), claim));
    }
  }

  /** Keeps all other writers out, from a moment at which no other thread holds a key. */
  public Store<K, V>.Hold whenUnlocked(Deadline deadline) {
    Latch done = new Latch();
    try {
      while (true) {
        Store<K, V>.Hold hold = store.lockAll();
        List<Claim<K, V>> held = hold.claims().stream().filter(Claim::isLockedByOther).toList();
        if (held.isEmpty()) {
          return hold;
        }
        hold.close();
        replacing.compareAndSet(null, done);
        held.forEach(claim -> awaitRelease(claim, deadline));
      }
    } finally {
      replacing.compareAndSet(done, null);
      done.open();
    }
  }

  /** Callers with a time limit skip this, as do those whom the replacement is waiting for. */
  private void standBack(Deadline deadline) {
    Latch replacement = replacing.get();
    if (replacement != null && !deadline.isBounded() && !holdsAny()) {
      try {
        replacement.await(COURTESY, () -> "replaceAll");
      } catch (WaitTimeoutException | WaitInterruptedException expected) {
        // Some hold is a long one, or we are interrupted. Neither should keep us from a free key.
      }
    }
  }

  private boolean holdsAny() {
    try (Store<K, V>.Hold hold = store.lock(null)) {
      return hold.claims().stream().anyMatch(Claim::isLockedByMe);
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
      for (Claim<K, V> claim : claims) {
        defer(KeyLocks.this.release(store.lock(claim.hash), claim));
      }
      Deferred.runAll(deferred);
      deferred = null;
    }
  }
}
