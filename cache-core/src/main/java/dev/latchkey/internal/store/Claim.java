package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Mutex;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What is under way on one key: its load, the refresh that will follow it, and its lock. A claim
 * lives beside the table and only while it is in use, so entries pay nothing for any of these, and
 * eviction cannot lose one. Every field changes only under the stripe's lock.
 */
public final class Claim<K, V> extends Node<K, V> implements WaitGraph.Blocker {
  private static final VarHandle RUNNING =
      Handles.find(MethodHandles.lookup(), "running", Work.class);

  /** Unique in the stripe. With the hash, it is the order in which several keys are locked. */
  public final long order;

  /** The work whose result will be stored. */
  public volatile @Nullable Work<K, V> running;

  /** The refresh that starts when {@link #running} ends. */
  public @Nullable Work<K, V> followUp;

  /** The later of those two that readers must wait for, if either is such. */
  public volatile @Nullable Work<K, V> gate;

  /** Queues the threads that lock the key. Made by the first. */
  public volatile @Nullable Mutex mutex;

  /** Holds of the mutex, and threads on their way to one. */
  public int lockers;

  /** The thread that keeps others out: set after it gets the mutex, cleared before it lets go. */
  public @Nullable Thread holder;

  /** Counts the invalidations that went past the key's lock, for an update to notice. */
  public volatile int revocations;

  /** Counts the tags invalidated while the key was locked, and gives each its latest number. */
  public volatile int tagInvalidations;

  private @Nullable Map<String, Integer> invalidatedTags;

  Claim(int hash, K key, long order) {
    super(hash, key, null);
    this.order = order;
  }

  /** Release only: the unlock that follows is the full fence, which a load need not pay twice. */
  public void setRunning(@Nullable Work<K, V> work) {
    RUNNING.setRelease(this, work);
  }

  /** Notes an invalidation that does not wait for the key's lock. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the stripe's holder writes it.
  public void revoke() {
    revocations++;
  }

  /** Notes an invalidation that beats the key's work, or its update, if that yields the tag. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the stripe's holder writes it.
  public void voidTag(String tag) {
    if (running != null) {
      running.voidTag(tag);
    }
    if (followUp != null) {
      followUp.voidTag(tag);
    }
    if (holder != null) {
      invalidatedTags = invalidatedTags == null ? new HashMap<>() : invalidatedTags;
      invalidatedTags.put(tag, ++tagInvalidations);
    }
  }

  /** Returns whether a tag was invalidated after {@link #tagInvalidations} had the given value. */
  public boolean isAnyVoid(Set<String> tags, int since) {
    Map<String, Integer> numbers = invalidatedTags;
    return numbers != null
        && tags.stream().anyMatch(tag -> numbers.getOrDefault(tag, since) - since > 0);
  }

  /** Ends the holder's last hold, and what it had allowed. Returns as {@link #proceed}. */
  public @Nullable Work<K, V> vacate() {
    holder = null;
    invalidatedTags = null;
    if (running != null) {
      running.permit = null;
    }
    if (followUp != null) {
      followUp.permit = null;
    }
    return proceed();
  }

  public boolean isLockedByOther() {
    return holder != null && holder != Thread.currentThread();
  }

  /** Returns whether the key's lock keeps this work from starting, or from storing its result. */
  public boolean excludes(Work<K, V> work) {
    return holder != null && holder != work.permit;
  }

  /** Returns the running work if it was held up and no longer is; the caller resumes it. */
  public @Nullable Work<K, V> proceed() {
    return running != null && !excludes(running) && running.unblock() ? running : null;
  }

  @Override
  public @Nullable Thread worker() {
    Mutex lock = mutex;
    return lock == null ? null : lock.owner();
  }

  @Override
  public String describe() {
    return "lock of " + key();
  }
}
