package dev.latchkey.internal.entry;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.Polling;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One entry: a link of its hash chain and a member of the eviction policy at once. It fills 32
 * bytes with compressed references, so any further field costs eight more.
 *
 * <p>A node is <em>live</em> from the moment it has a value until {@link #kill}, and never comes
 * back. Readers take no lock. Two flags say who may change it:
 *
 * <pre>
 * BUSY  GUARDED
 *  0     0      any thread may set BUSY; the holder of the segment's lock may set GUARDED
 *  1     0      one thread is changing the value or the deadline, and waits for nothing
 *  0     1      only the holder of the segment's lock may change it
 *  1     1      a {@code compute} has a thin lock on it; the segment's holder may take that over
 * </pre>
 *
 * <p>A node is born guarded and dies guarded. It also stays guarded while its key has a load or a
 * lock, which is how an overwrite learns of those without looking for them.
 */
public class Node<K, V> {
  /** The count at which hits stop writing, so that a hot entry stays read-only on every core. */
  public static final int MAX_HITS = 3;

  /** How many bits the eviction policy may keep in a node, beside the count of hits. */
  public static final int MARK_BITS = 6;

  /** The largest snapshot stamp that fits beside the flags. */
  public static final int MAX_STAMP = (1 << 20) - 1;

  private static final int ONE_HIT = 1 << MARK_BITS;
  private static final int SATURATED = Byte.MIN_VALUE + MAX_HITS * ONE_HIT;

  private static final int BUSY = 1;
  private static final int GUARDED = 2;
  private static final int THIN = BUSY | GUARDED;

  /** The eviction policy does not hold the node, because it has no weight. */
  private static final int PINNED = 4;

  /** The key or the value may be inside a reference. Otherwise neither is looked at to find out. */
  private static final int INDIRECT = 8;

  private static final int FLAG_BITS = 4;
  private static final int FLAGS = (1 << FLAG_BITS) - 1;

  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", char.class);
  private static final VarHandle VALUE =
      Handles.find(MethodHandles.lookup(), "value", Object.class);
  private static final VarHandle NEXT = Handles.find(MethodHandles.lookup(), "next", Node.class);

  /** The spread hash of the key; negative only in the table's marker nodes. */
  public final int hash;

  /**
   * The hits that the eviction policy has not yet consumed, above the policy's mark, counted up
   * from the lowest byte so that one comparison finds saturation. Readers and the policy race on it
   * freely: at worst an update is lost, which shifts only the choice of a victim.
   */
  private byte usage = Byte.MIN_VALUE;

  /** Written only while the node is guarded; the release of that flag publishes it. */
  private byte stampLow;

  /** The stamp's high bits, above the flags. */
  private volatile char state;

  /** Published by the release that links the node. A racing read of {@link #kill} is a miss. */
  private @Nullable Object key;

  private volatile @Nullable Object value;
  private volatile @Nullable Node<K, V> next;

  /** Creates an unlinked node; linking it publishes these plain writes. */
  public Node(int hash, @Nullable Object storedKey, @Nullable Object storedValue) {
    this.hash = hash;
    this.key = storedKey;
    VALUE.set(this, storedValue);
    STATE.set(this, (char) GUARDED);
  }

  /** Returns the key; or null if the node is dead, or the key was weak and has been collected. */
  @SuppressWarnings("unchecked")
  public final @Nullable K key() {
    Object stored = key;
    return (K)
        ((state & INDIRECT) != 0 && stored instanceof References.WeakKey weak
            ? weak.get()
            : stored);
  }

  /** Returns the key, or the reference that holds it. */
  public final @Nullable Object storedKey() {
    return key;
  }

  /** Returns whether this is the node of that key. A weak key is compared by identity. */
  public final boolean hasKey(Object wanted) {
    Object own = key;
    return own == wanted
        || (own instanceof References.WeakKey weak
            ? weak.refersTo(wanted)
            : own != null && wanted.equals(own));
  }

  /** Returns the value, expired or not; or null if there is none, or it has been collected. */
  public final @Nullable V value() {
    return unwrap(value);
  }

  /** Returns the value, the reference that holds it, {@link TimedNode#ABSENT} or null. */
  public final @Nullable Object storedValue() {
    return value;
  }

  /** Returns the value that a {@link #storedValue} of this node stands for, if any. */
  @SuppressWarnings("unchecked")
  public final @Nullable V unwrap(@Nullable Object stored) {
    if (stored == TimedNode.ABSENT) {
      return null;
    }
    // The class is tested first, since a failing test for an interface is slow on JDK 17.
    boolean wrapped =
        (state & INDIRECT) != 0
            && stored instanceof Reference<?>
            && stored instanceof References.Hashed;
    return (V) (wrapped ? ((Reference<?>) requireNonNull(stored)).get() : stored);
  }

  /** Release, paired with the read in {@link #storedValue}: a reader sees it fully built. */
  public final void setValue(@Nullable Object stored) {
    VALUE.setRelease(this, stored);
  }

  /** Says, before the node is linked, that its key or its values will be inside references. */
  public final void holdIndirectly() {
    setState(state | INDIRECT);
  }

  public final @Nullable Node<K, V> next() {
    return next;
  }

  /** Release, paired with the read in {@link #next}: a reader sees the node fully built. */
  public final void setNext(@Nullable Node<K, V> node) {
    NEXT.setRelease(this, node);
  }

  public final boolean isLive() {
    return value != null;
  }

  /**
   * Ends a guarded node's life. It lets go of the key too, since the eviction policy may hold the
   * empty shell for a while. It keeps {@code next}, for readers that stand on it.
   */
  public final void kill() {
    VALUE.setRelease(this, null);
    // A reader that sees the key gone reports a miss, so the value must be gone first.
    VarHandle.storeStoreFence();
    key = null;
  }

  /** Sets BUSY and returns true, unless the node is busy or guarded. */
  public final boolean tryLock() {
    char seen = state;
    return (seen & (BUSY | GUARDED)) == 0 && STATE.compareAndSet(this, seen, (char) (seen | BUSY));
  }

  public final void unlock() {
    setState(state & ~BUSY);
  }

  /** Turns this thread's BUSY into a thin lock, which it may hold for any time. */
  public final void lockThinly() {
    setState(state | THIN);
  }

  /** Turns this thread's thin lock back into BUSY and returns true, unless it was taken over. */
  public final boolean resumeThinLock() {
    char seen = state;
    return (seen & THIN) == THIN && STATE.compareAndSet(this, seen, (char) (seen & ~GUARDED));
  }

  /** Returns whether an overwrite or a thin lock has the node. */
  public final boolean isBusy() {
    return (state & BUSY) != 0;
  }

  /**
   * Keeps all other threads from changing the node. Needs the segment's lock.
   *
   * @return whether it took over a thin lock, which the caller must then inflate. There is none
   *     while all writers are kept out
   */
  public final boolean guard() {
    for (int spins = 0; ; spins++) {
      char seen = state;
      int flags = seen & THIN;
      if (flags == GUARDED
          || (flags != BUSY
              && STATE.compareAndSet(this, seen, (char) ((seen & ~BUSY) | GUARDED)))) {
        return flags == THIN;
      }
      Polling.pause(spins);
    }
  }

  /** Lets overwrites in again, unless the node is dead. Needs the segment's lock. */
  public final void unguard() {
    if (isGuarded() && isLive()) {
      setState(state & ~GUARDED);
    }
  }

  public final boolean isGuarded() {
    return (state & GUARDED) != 0;
  }

  public final boolean isPinned() {
    return (state & PINNED) != 0;
  }

  /** The node must be guarded. */
  public final void setPinned(boolean pinned) {
    setState(pinned ? state | PINNED : state & ~PINNED);
  }

  /** Returns the snapshot epoch in which the node was last written. */
  public final int stamp() {
    return (state >>> FLAG_BITS) << Byte.SIZE | (stampLow & 0xFF);
  }

  /** The node must be guarded. */
  public final void setStamp(int stamp) {
    stampLow = (byte) stamp;
    setState((stamp >>> Byte.SIZE) << FLAG_BITS | (state & FLAGS));
  }

  /** Release, paired with the next thread's read of the flags: it sees all that we changed. */
  private void setState(int next) {
    STATE.setRelease(this, (char) next);
  }

  /** Counts a hit: all that a read tells the eviction policy. */
  public final void touch() {
    int seen = usage;
    if (seen < SATURATED) {
      usage = (byte) (seen + ONE_HIT);
    }
  }

  /** Returns the hits since the last {@link #setMark}, up to {@link #MAX_HITS}. */
  public final int hits() {
    return (usage - Byte.MIN_VALUE) >> MARK_BITS;
  }

  public final int mark() {
    return usage & (ONE_HIT - 1);
  }

  /** Keeps the low {@link #MARK_BITS} bits of {@code mark}, and clears the hits. */
  public final void setMark(int mark) {
    usage = (byte) (Byte.MIN_VALUE + (mark & (ONE_HIT - 1)));
  }

  /** Returns the entry's share of the maximum. */
  public int weight() {
    return 1;
  }

  /** Returns the entry's tags. */
  public Set<String> tags() {
    return Set.of();
  }

  /** Sets the weight and tags; a cache that uses them makes only nodes with room for them. */
  public void annotate(int weight, Set<String> tags) {}
}
