package dev.latchkey.internal.locking;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work;
import dev.latchkey.internal.sync.AllOrNone;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.ThreadGuard;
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
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Locks on single keys. Each is a {@link Mutex} in the key's {@link Claim}, which a thread
 * <em>pins</em> before it waits, so that everybody queues on the same one.
 *
 * <p>The mutex orders the lockers. Other writers do not take it unless they find, under the stripe
 * that they hold anyway, that the claim names another thread as its holder.
 */
public final class KeyLocks<K, V> {
  /** How long a new locker stands back for a replacement. It is a courtesy, so cannot deadlock. */
  private static final Wait COURTESY = Wait.atMost(Duration.ofMillis(10));

  /** Total, because all who want a key pin the same claim; and it never calls a key. */
  private static final Comparator<Claim<?, ?>> ORDER =
      (a, b) -> a.hash != b.hash ? Integer.compare(a.hash, b.hash) : Long.compare(a.order, b.order);

  private final Store<K, V> store;

  /** Set while {@link #whenUnlocked} waits, so that a stream of short holds cannot starve it. */
  private final AtomicReference<@Nullable Latch> replacing = new AtomicReference<>();

  public KeyLocks(Store<K, V> store) {
    this.store = store;
  }

  /** Locks one key. */
  public Guard lock(int hash, K key, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    store.requireStripes();
    standBack(deadline);
    Hold hold = new Hold(1);
    Claim<K, V> claim;
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      claim = pin(stripe, hash, key, hold);
      if (claim.lockers == 1 && mutex(claim).tryLock()) {
        claim.holder = hold.owner;
        hold.locked = true;
      }
    } finally {
      stripe.unlock();
    }
    return hold.acquire(deadline);
  }

  /** Locks all the keys or none. */
  public Guard lockAll(Collection<K> keys, Deadline deadline) {
    deadline.throwIfCancelled("a key lock");
    store.requireStripes();
    standBack(deadline);
    Hold hold = new Hold(keys.size());
    try {
      for (K key : keys) {
        int hash = Hashing.of(key);
        Stripe<K, V> stripe = store.stripe(hash);
        stripe.lock();
        try {
          pin(stripe, hash, key, hold);
        } finally {
          stripe.unlock();
        }
      }
      hold.claims.sort(ORDER);
    } catch (Throwable t) {
      hold.close();
      throw t;
    }
    return hold.acquire(deadline);
  }

  /** Waits until another thread that holds the key, if any does, has let go. */
  public void awaitRelease(Claim<K, V> claim, Deadline deadline) {
    Hold hold = new Hold(1);
    Stripe<K, V> stripe = store.stripe(claim.hash);
    stripe.lock();
    try {
      if (claim.isLockedByOther()) {
        hold.claims.add(claim);
        claim.lockers++;
      }
    } finally {
      stripe.unlock();
    }
    hold.acquire(deadline).close();
  }

  /** Runs a step under all the stripes' locks, at a moment when no other thread holds a key. */
  public <T> T whenUnlocked(Deadline deadline, Supplier<T> step) {
    Latch done = new Latch();
    try {
      while (true) {
        List<Claim<K, V>> held = new ArrayList<>();
        List<T> result =
            store.exclusively(
                () -> {
                  for (Stripe<K, V> stripe : store.stripes) {
                    stripe.claims().stream().filter(Claim::isLockedByOther).forEach(held::add);
                  }
                  return held.isEmpty() ? List.of(step.get()) : List.<T>of();
                });
        if (held.isEmpty()) {
          return result.get(0);
        }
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
    for (Stripe<K, V> stripe : store.stripes) {
      stripe.lock();
      try {
        if (stripe.claims().stream().anyMatch(claim -> claim.holder == Thread.currentThread())) {
          return true;
        }
      } finally {
        stripe.unlock();
      }
    }
    return false;
  }

  private Claim<K, V> pin(Stripe<K, V> stripe, int hash, K key, Hold hold) {
    Claim<K, V> claim = stripe.findClaim(hash, key);
    if (claim == null) {
      claim = stripe.addClaim(hash, key);
    }
    if (claim.mutex == null) {
      claim.mutex = new Mutex();
    }
    hold.claims.add(claim);
    claim.lockers++;
    return claim;
  }

  private static Mutex mutex(Claim<?, ?> claim) {
    return requireNonNull(claim.mutex);
  }

  /** Pinned claims, of which none or all are {@code locked}. */
  private final class Hold extends ThreadGuard {
    final Thread owner = Thread.currentThread();
    final List<Claim<K, V>> claims;
    boolean locked;

    Hold(int size) {
      claims = new ArrayList<>(size);
    }

    Hold acquire(Deadline deadline) {
      try {
        if (!locked) {
          AllOrNone.lock(claims, KeyLocks::mutex, deadline, claim -> await(claim, deadline));
          locked = true;
          claims.forEach(this::keepWritersOut);
        }
        return this;
      } catch (Throwable t) {
        close();
        throw t;
      }
    }

    private void await(Claim<K, V> claim, Deadline deadline) {
      // The guard is not needed: release() unlocks each mutex.
      Waiting.await(store.stats, claim, () -> mutex(claim).acquire(deadline.remaining()));
    }

    private void keepWritersOut(Claim<K, V> claim) {
      Stripe<K, V> stripe = store.stripe(claim.hash);
      stripe.lock();
      try {
        claim.holder = owner;
      } finally {
        stripe.unlock();
      }
    }

    @Override
    protected void release() {
      List<Work<K, V>> unblocked = null;
      for (int i = claims.size() - 1; i >= 0; i--) {
        Work<K, V> work = unpin(claims.get(i));
        if (work != null) {
          unblocked = unblocked == null ? new ArrayList<>() : unblocked;
          unblocked.add(work);
        }
      }
      claims.clear();
      if (unblocked != null) {
        unblocked.forEach(Work::resume);
      }
    }

    /** Returns the work that the lock had held up, if any. */
    private @Nullable Work<K, V> unpin(Claim<K, V> claim) {
      Work<K, V> unblocked = null;
      Stripe<K, V> stripe = store.stripe(claim.hash);
      stripe.lock();
      try {
        if (locked && mutex(claim).holdCount() == 1) {
          unblocked = claim.vacate();
        }
        claim.lockers--;
        stripe.dropIfIdle(claim);
      } finally {
        stripe.unlock();
      }
      if (locked) {
        mutex(claim).unlock();
      }
      return unblocked;
    }
  }
}
