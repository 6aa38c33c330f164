package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import org.jspecify.annotations.Nullable;

/**
 * What is under way on one key. A claim lives beside the table and only while it is in use, so
 * entries pay nothing for any of this, and eviction cannot lose it. It changes only under the
 * segment's lock.
 *
 * <p>A <em>thin</em> claim stands for one running load, of which it has no record. Whoever finds it
 * under the lock <em>inflates</em> it, which attaches that record. So the rest of the engine meets
 * a thin claim only without the lock, as one with nothing under way.
 */
public class Claim<K, V> extends Node<K, V> {
  /**
   * A load, as writers see it. Only a load that is <em>attached</em> to its key's claim can be
   * joined or can store its result; that is the whole of how a write beats a load without waiting
   * for it. The methods are called under the segment's lock, and never throw.
   */
  public interface Work<K, V> {
    /** A write or an invalidation has just detached it. */
    void beaten(Segment<K, V> segment, boolean overwritten);

    /** It is the key's first load, and whatever held it up may be gone. */
    void proceed(Segment<K, V> segment);

    /** The key's lock is being released, and with it what the holder had allowed. */
    void revokePermit();

    /** See {@link Reads#arrived}. Unlike the others, this needs no lock. */
    default @Nullable V arrived() {
      return null;
    }
  }

  private static final VarHandle LOAD = Handles.find(MethodHandles.lookup(), "load", Work.class);

  /** Stands for a key that has been collected, and equals no other. */
  private static final Object COLLECTED = new Object();

  /**
   * Keeps a weak key from being collected while it is claimed. It is null while a failure is
   * remembered, which must not keep the key; all else that uses a claim holds the key itself.
   */
  private @Nullable K claimedKey;

  @SuppressWarnings("UnusedVariable") // Written through LOAD.
  private volatile @Nullable Work<K, V> load;

  private volatile @Nullable Work<K, V> followUp;
  private volatile @Nullable Object backoff;
  private @Nullable Object fills;

  /** The key's live node, which stays guarded for as long as the claim lasts. */
  @Nullable Node<K, V> entry;

  @Nullable KeyLock<K, V> lock;

  /** The latest call of the eviction listener that has not returned. */
  @Nullable EvictionNotice<K, V> notice;

  boolean thin;

  protected Claim(int hash, K key, Object storedKey, boolean thin) {
    super(hash, storedKey, null);
    claimedKey = key;
    this.thin = thin;
  }

  /** Without the lock, the answer may be out of date. */
  public final boolean isThin() {
    return thin;
  }

  /** Gives a thin claim its load. If memory runs out, nothing has changed. */
  public final void inflate() {
    if (thin) {
      attach(makeLoad());
      thin = false;
    }
  }

  /** Returns the record of the load that a thin claim stands for. */
  protected Work<K, V> makeLoad() {
    throw new AssertionError("An ordinary claim is never thin");
  }

  @SuppressWarnings("unchecked") // The stand-in is only ever compared.
  public final K claimedKey() {
    K key = claimedKey;
    Object stored = key == null ? storedKey() : null;
    Object found = stored instanceof Reference<?> weak ? weak.get() : null;
    return key != null
        ? key
        : (K) (found != null ? found : requireNonNullElse(claimedKey, COLLECTED));
  }

  /** Returns whether all that it holds is the failure of a key that has been collected. */
  public boolean isCollected() {
    return claimedKey() == COLLECTED;
  }

  /** Returns the key's node. Without the lock, it may be out of date. */
  public @Nullable Node<K, V> entry() {
    return entry;
  }

  /** Returns the load whose result will be stored. Safe without the lock. */
  public @Nullable Work<K, V> load() {
    return load;
  }

  /** Returns the refresh that starts when that load ends. Without the lock, read this one first. */
  public @Nullable Work<K, V> followUp() {
    return followUp;
  }

  /** Makes the work the key's load, or its follow-up if it has one. */
  public void attach(Work<K, V> work) {
    if (load == null) {
      LOAD.setRelease(this, work); // The unlock is the full fence, which a load need not pay twice.
    } else {
      followUp = work;
    }
  }

  /** Takes attached work off the key, in favour of the follow-up. */
  public void detach(Work<K, V> work) {
    if (load == work) {
      LOAD.setRelease(this, followUp);
    }
    if (followUp != null) {
      followUp = null;
    }
  }

  /** Returns what is remembered of the key's last failure. Any write forgets it. Needs no lock. */
  public @Nullable Object backoff() {
    return backoff;
  }

  public void setBackoff(@Nullable Object next) {
    if (backoff != next) {
      K key = claimedKey();
      claimedKey = next == null || storedKey() == key ? key : null;
      backoff = next;
    }
  }

  /** Returns what stands for the key's open fills. Any write forgets it, which beats them. */
  public @Nullable Object fills() {
    return fills;
  }

  public void setFills(@Nullable Object next) {
    fills = next;
  }

  /** Returns the key's lock, which the caller has pinned. */
  public KeyLock<K, V> lock() {
    return requireNonNull(lock);
  }

  public boolean isLocked() {
    return lock != null && lock.holder != null;
  }

  public boolean isLockedByOther() {
    return isLocked() && lock().holder != Thread.currentThread();
  }

  /** Needs no lock, since only this thread can make it true or end that. */
  public boolean isLockedByMe() {
    KeyLock<K, V> held = lock;
    return held != null && held.holder == Thread.currentThread();
  }

  /**
   * Returns an eviction listener's call that must end before this thread writes or loads the key.
   */
  public @Nullable EvictionNotice<K, V> notice() {
    EvictionNotice<K, V> each = notice;
    while (each != null && each.worker() == Thread.currentThread()) {
      each = each.earlier;
    }
    return each;
  }

  /** Returns whether the eviction listener has the key. Its own thread needs no lock for this. */
  public boolean hasNotice() {
    return notice != null;
  }

  /** Returns a thread that is keeping loads out, if any. Needs no lock. */
  public @Nullable Thread obstructor() {
    EvictionNotice<K, V> pending = notice;
    KeyLock<K, V> held = lock;
    return pending != null ? pending.worker() : held == null ? null : held.worker();
  }

  boolean isIdle() {
    return !thin
        && load == null
        && lock == null
        && notice == null
        && backoff == null
        && fills == null;
  }
}
