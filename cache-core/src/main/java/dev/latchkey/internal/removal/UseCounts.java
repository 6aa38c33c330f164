package dev.latchkey.internal.removal;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.parking.Polling;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A count for each object, by identity. Unlike a {@code ConcurrentHashMap} it never blocks in a
 * monitor, shrinks as it empties, and needs memory only to count an object that is new to it.
 *
 * <p>Each stripe is a chained table under a flag, whose holder waits for nothing.
 */
final class UseCounts {
  /** Enough that a stripe's resize takes about a millisecond at some millions of objects. */
  private static final int STRIPE_BITS = 7;

  private static final int MIN_LENGTH = 2;

  /** Looks at a taken flag by a caller that must not wait. */
  private static final int BRIEF = 16;

  private static final class Count {
    final Object object;
    final int hash;
    int users = 1;

    /** Whether a user has finished with the object, and not merely withdrawn. */
    boolean used;

    @Nullable Count next;

    Count(Object object, int hash, @Nullable Count next) {
      this.object = object;
      this.hash = hash;
      this.next = next;
    }
  }

  private final Stripe[] stripes = new Stripe[1 << STRIPE_BITS];

  UseCounts() {
    Arrays.setAll(stripes, index -> new Stripe());
  }

  /** Adds a user. */
  void add(Object object) {
    int hash = hash(object);
    Stripe stripe = lock(hash);
    try {
      stripe.add(object, hash);
    } finally {
      stripe.locked = false;
    }
  }

  /** As {@link #add}, but returns false instead of waiting for another thread. */
  boolean addAtOnce(Object object) {
    int hash = hash(object);
    Stripe stripe = stripe(hash);
    for (int looks = 0; !stripe.tryLock(); looks++) {
      if (looks == BRIEF) {
        return false;
      }
      Thread.onSpinWait();
    }
    try {
      stripe.add(object, hash);
      return true;
    } finally {
      stripe.locked = false;
    }
  }

  /** Adds a user and returns true, if the object has one. */
  boolean addIfPresent(Object object) {
    int hash = hash(object);
    Stripe stripe = lock(hash);
    try {
      return stripe.increment(object, hash);
    } finally {
      stripe.locked = false;
    }
  }

  /** Removes a user, and returns whether that was the last and any of them has {@code used} it. */
  boolean remove(Object object, boolean used) {
    int hash = hash(object);
    Stripe stripe = lock(hash);
    try {
      return stripe.remove(object, hash, used);
    } finally {
      stripe.locked = false;
    }
  }

  private static int hash(Object object) {
    return System.identityHashCode(object) * Hashing.GOLDEN_RATIO;
  }

  private Stripe stripe(int hash) {
    return stripes[hash >>> (Integer.SIZE - STRIPE_BITS)];
  }

  private Stripe lock(int hash) {
    Stripe stripe = stripe(hash);
    for (int looks = 0; !stripe.tryLock(); looks++) {
      Polling.pause(looks);
    }
    return stripe;
  }

  private static final class Stripe {
    private static final VarHandle LOCKED =
        Handles.find(MethodHandles.lookup(), "locked", boolean.class);

    /** Cleared by an assignment, which unlike a call cannot overflow the stack. */
    volatile boolean locked;

    private @Nullable Count[] buckets = new Count[MIN_LENGTH];
    private int size;

    boolean tryLock() {
      return !locked && LOCKED.compareAndSet(this, false, true);
    }

    boolean increment(Object object, int hash) {
      for (Count each = buckets[hash & (buckets.length - 1)]; each != null; each = each.next) {
        if (each.object == object) {
          each.users++;
          return true;
        }
      }
      return false;
    }

    void add(Object object, int hash) {
      if (!increment(object, hash)) {
        if (size >= buckets.length) {
          resize(2 * buckets.length);
        }
        int index = hash & (buckets.length - 1);
        buckets[index] = new Count(object, hash, buckets[index]);
        size++;
      }
    }

    boolean remove(Object object, int hash, boolean used) {
      if (buckets.length > MIN_LENGTH && size < buckets.length / 8) {
        resize(buckets.length / 2);
      }
      int index = hash & (buckets.length - 1);
      Count before = null;
      Count count = requireNonNull(buckets[index]);
      while (count.object != object) {
        before = count;
        count = requireNonNull(count.next);
      }
      count.used |= used;
      if (--count.users > 0) {
        return false;
      }
      if (before == null) {
        buckets[index] = count.next;
      } else {
        before.next = count.next;
      }
      size--;
      return count.used;
    }

    private void resize(int length) {
      @Nullable Count[] resized;
      try {
        resized = new Count[length];
      } catch (OutOfMemoryError e) {
        return; // The present array still works.
      }
      for (Count head : buckets) {
        for (Count each = head, next; each != null; each = next) {
          next = each.next;
          each.next = resized[each.hash & (length - 1)];
          resized[each.hash & (length - 1)] = each;
        }
      }
      buckets = resized;
    }
  }
}
