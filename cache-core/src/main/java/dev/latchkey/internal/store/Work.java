package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.sync.Latch;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A load or refresh, as writers see it. As a latch, it opens once its outcome is known. Every field
 * changes only under the stripe's lock.
 *
 * <pre>
 * BLOCKED   waits for its predecessor, or for another thread's key lock   to READY
 * READY     may be started, by the executor or by a waiter                to any but PARKED
 * STARTED   its loader runs                                               to any but BLOCKED
 * PARKED    has its result, and waits for another thread's key lock       to STARTED
 * </pre>
 *
 * <p>Apart from that it is <em>attached</em> to its key's claim until it finishes or a write
 * overtakes it. Only attached work can be joined or can store its result; that is the whole of how
 * a write beats a load without waiting for it.
 */
public abstract class Work<K, V> extends Latch {
  /** See the class comment. */
  public enum Phase {
    BLOCKED,
    READY,
    STARTED,
    PARKED,
    FINISHED
  }

  /** What, if anything, has overtaken the work. */
  public enum Fate {
    CURRENT,
    OVERWRITTEN,
    INVALIDATED
  }

  private static final VarHandle PHASE = Handles.find(MethodHandles.lookup(), "phase", Phase.class);

  public final Claim<K, V> claim;
  public volatile Phase phase;
  public Fate fate = Fate.CURRENT;
  public boolean readersWait;

  /** The key lock's holder, if it asked for this work, which may then go on under its lock. */
  public @Nullable Thread permit;

  private boolean detached;
  private @Nullable Latch turn;
  private @Nullable CompletableFuture<@Nullable Void> detachmentSignal;

  /** The tags invalidated since the work began, numbered from zero by their first invalidation. */
  private @Nullable Map<String, Integer> voidTags;

  @SuppressWarnings("NullAway") // It cannot see the write through PHASE.
  protected Work(Claim<K, V> claim, Phase phase) {
    this.claim = claim;
    PHASE.set(this, phase); // Published by Claim.setRunning, or under the lock.
  }

  /** Release only, as in {@link Claim#setRunning}. */
  public final void advance(Phase next) {
    PHASE.setRelease(this, next);
  }

  /** Goes on after {@link #unblock}. Called under no lock; never throws. */
  public abstract void resume();

  /** Ends a BLOCKED or PARKED phase and returns true, upon which the caller must resume it. */
  final boolean unblock() {
    Phase before = phase;
    if (before != Phase.BLOCKED && before != Phase.PARKED) {
      return false;
    }
    phase = before == Phase.BLOCKED ? Phase.READY : Phase.STARTED;
    return true;
  }

  public final boolean isDetached() {
    return detached;
  }

  /**
   * Returns a latch that opens when this work, which is attached, is detached or held up. Either
   * changes whom its waiters depend on, so they must look for a cycle again.
   */
  public final Latch nextTurn() {
    if (turn == null) {
      turn = new Latch();
    }
    return turn;
  }

  /** Goes back to a phase in which it makes no progress of its own. */
  public final void holdUp(Phase waiting) {
    phase = waiting;
    endTurn();
  }

  private void endTurn() {
    if (turn != null) {
      turn.open();
      turn = null;
    }
  }

  /** Returns a future that completes once this work, which is attached, no longer is. */
  public final CompletableFuture<@Nullable Void> detachmentSignal() {
    if (detachmentSignal == null) {
      detachmentSignal = new CompletableFuture<>();
    }
    return detachmentSignal;
  }

  /** Returns whether this is attached, and detaching it would set no other work or future going. */
  public final boolean isAlone() {
    return !detached && detachmentSignal == null && claim.followUp == null && claim.lockers == 0;
  }

  final void markDetached() {
    detached = true;
    endTurn();
  }

  final void markDetached(Change<K, V> change) {
    markDetached();
    CompletableFuture<@Nullable Void> signal = detachmentSignal;
    if (signal != null) {
      change.signals = Change.append(change.signals, signal);
    }
  }

  /** Notes an invalidation that beats this work if its result turns out to have the tag. */
  public final void voidTag(String tag) {
    if (voidTags == null) {
      voidTags = new HashMap<>();
    }
    voidTags.putIfAbsent(tag, voidTags.size());
  }

  /** Returns how many tags have been invalidated since the work began. */
  public final int voidTagCount() {
    return voidTags == null ? 0 : voidTags.size();
  }

  /** Returns the number of the first invalidation that hit any of the tags, or the largest int. */
  public final int firstVoidOf(Set<String> tags) {
    int first = Integer.MAX_VALUE;
    if (voidTags != null) {
      for (String tag : tags) {
        first = Math.min(first, voidTags.getOrDefault(tag, Integer.MAX_VALUE));
      }
    }
    return first;
  }
}
