package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.parking.ThreadIds;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The key lock of a {@code compute} on a current entry, for as long as nobody else wants the key.
 * It takes no segment and makes no {@link Claim}: it is a flag in the node, and this record in its
 * thread's slot. These are the thin locks of Bacon, Konuru, Murthy and Serrano.
 *
 * <p>Whoever guards the node <em>inflates</em> the lock, that is, gives its holder an ordinary
 * {@link KeyLock}. So does whoever keeps all writers out. The rest of the engine thus sees only
 * claims, provided that it guards a node before it concludes that the key has none.
 *
 * <p>A record enters and leaves its slot while the node is busy or guarded, so a thinly locked node
 * has exactly one. The holder fills its slot and then reads {@link Contents#isClosed}; whoever sets
 * that then reads every slot. One of the two must see the other.
 */
public final class ThinLock<K, V> {
  private static final AtomicReferenceArray<@Nullable ThinLock<?, ?>> SLOTS =
      new AtomicReferenceArray<>(WriterSlots.LENGTH);

  /** Pauses for which a locker waits for a busy node: about a short {@code compute}. */
  private static final int SPINS = 32;

  public final Contents<K, V> contents;
  public final Node<K, V> node;
  public final K key;

  /** The key's value when it was locked. */
  public final V value;

  final Thread holder = Thread.currentThread();
  final long holderId = ThreadIds.currentId();
  private final int slot = WriterSlots.of(holderId);

  /** This and the claim are set under the segment's lock. */
  private volatile boolean inflated;

  private @Nullable Claim<K, V> claim;

  private ThinLock(Contents<K, V> contents, Node<K, V> node, K key, V value) {
    this.contents = contents;
    this.node = node;
    this.key = key;
    this.value = value;
  }

  /** Locks the key, if it has a current value and no claim and is free within a moment. */
  public static <K, V> @Nullable ThinLock<K, V> tryLock(Contents<K, V> contents, int hash, K key) {
    Node<K, V> node = contents.find(hash, key);
    if (node == null) {
      return null;
    }
    long now = contents.lifetimes.now();
    for (int spins = 0; !node.tryLock(); spins++) {
      if (spins == SPINS || (node.isGuarded() && !node.isBusy())) {
        return null;
      }
      Thread.onSpinWait();
    }
    ThinLock<K, V> lock = null;
    try {
      V value = contents.lifetimes.valueAt(node, now);
      lock = value == null ? null : new ThinLock<>(contents, node, key, value).enter();
      return lock;
    } finally {
      if (lock == null) {
        node.unlock();
      } else {
        node.lockThinly();
      }
    }
  }

  private @Nullable ThinLock<K, V> enter() {
    if (!SLOTS.compareAndSet(slot, null, this)) {
      return null;
    }
    if (contents.isClosed()) {
      leave();
      return null;
    }
    return this;
  }

  /** Ends a lock that has been {@linkplain #resume resumed}. */
  void unlock() {
    leave();
    node.unlock();
  }

  /** Release, paired with the next occupant's compare-and-set, and with the scans of the slots. */
  private void leave() {
    SLOTS.setRelease(slot, null);
  }

  /** Returns whether the lock has been inflated. A no may be out of date. */
  public boolean isInflated() {
    return inflated;
  }

  /**
   * Makes the node busy and returns true, unless the lock has been inflated. The claim keeps the
   * node guarded from then on; but a lock that was lost has none, and the flag may be another's.
   */
  boolean resume() {
    if (inflated || !node.resumeThinLock()) {
      return false;
    }
    if (inflated) {
      node.lockThinly();
    }
    return !inflated;
  }

  /**
   * Returns the claim that the holder now has locked; or null if the lock was lost, because another
   * claimed key threw when it was compared with this one.
   */
  public @Nullable Claim<K, V> inflate(Store<K, V> store) {
    Segment<K, V> segment;
    try {
      segment = store.lock(node.hash);
    } catch (IllegalStateException calledByAKey) {
      if (resume()) {
        unlock();
      }
      throw calledByAKey;
    }
    try {
      if (!inflated) {
        segment.guard(node);
        segment.release(node);
      }
    } finally {
      segment.unlock();
    }
    return claim;
  }

  /** Returns the lock of a node whose flag the caller has taken over, and frees its slot. */
  @SuppressWarnings("unchecked") // It is that node's.
  static <K, V> ThinLock<K, V> takeOver(Node<K, V> node) {
    for (int slot = WriterSlots.SPACING; slot < WriterSlots.LENGTH; slot += WriterSlots.SPACING) {
      ThinLock<?, ?> lock = SLOTS.get(slot);
      if (lock != null && lock.node == node) {
        lock.inflated = true;
        lock.leave();
        return (ThinLock<K, V>) lock;
      }
    }
    throw new AssertionError("A thinly locked node has no holder");
  }

  void setClaim(Claim<K, V> made) {
    claim = made;
  }

  /** Inflates all the thin locks of contents that are closed. Needs all the segments' locks. */
  @SuppressWarnings("unchecked") // It is of these contents.
  static <K, V> void inflateAll(Contents<K, V> contents) {

    for (int slot = WriterSlots.SPACING; slot < WriterSlots.LENGTH; slot += WriterSlots.SPACING) {
      ThinLock<?, ?> lock = SLOTS.get(slot);
      if (lock != null && lock.contents == contents) {
        Node<K, V> node = (Node<K, V>) lock.node;
        Segment<K, V> segment = contents.segment(node.hash);
        segment.guard(node);
        segment.release(node);
      }
    }
  }
}
