package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.tasks.Deferred;
import java.lang.invoke.VarHandle;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The entries whose hashes choose one write lock, and all that has to be kept in step with them:
 * their count, the index of deadlines and the index of tags.
 *
 * <p>Every method needs the lock, unless it says otherwise. None runs user code, except that those
 * which search or insert call keys' {@code equals} and {@code compareTo}. If a key throws or memory
 * runs out, nothing has changed: each change first makes all that it needs.
 */
public final class Segment<K, V> extends ClaimSet<K, V> {

  /** Linked nodes; and how many of those hold no value. Read racily too. */
  private int nodes;

  private int absences;

  private int resizeAbove;
  private int resizeBelow;

  private @Nullable TagIndex<K, V> tags;

  public final Reports<K, V> reports = new Reports<>(this);
  final Expirations<K, V> expirations;

  Segment(Contents<K, V> contents, int index, int count) {
    super(contents);
    this.expirations = new Expirations<>(this, index, count);
    int buckets = contents.length() / count;
    resizeAbove = buckets / 2;
    resizeBelow = contents.length() > Sizing.SMALL_LENGTH ? Integer.MAX_VALUE : 0;
  }

  /**
   * Undoes {@link #pin}, and returns whether the lock has other pins. If so, and this one was
   * {@code held}, the caller unlocks the mutex afterwards.
   */
  public boolean unpin(Claim<K, V> claim, boolean held) {
    KeyLock<K, V> lock = claim.lock();
    boolean vacates = held && (lock.pins == 1 || lock.mutex.holdCount() == 1);
    if (--lock.pins == 0) {
      claim.lock = null;
    }
    if (vacates) {
      lock.holder = null;
      if (claim.load() != null) {
        claim.load().revokePermit();
      }
      if (claim.followUp() != null) {
        claim.followUp().revokePermit();
      }
    }
    proceed(claim);
    return lock.pins > 0;
  }

  /**
   * Lets the key's load go on if nothing holds it up any more, or drops the claim if it is idle.
   */
  public void proceed(Claim<K, V> claim) {
    Claim.Work<K, V> load = claim.load();
    if (load != null) {
      load.proceed(this);
    } else {
      dropIfIdle(claim);
    }
  }

  /** Makes an explicit change beat all the work on its key. Call it after changing the entry. */
  public void beat(int hash, @Nullable Claim<K, V> claim, boolean overwritten) {
    beatFills(hash, claim);
    if (claim == null) {
      return;
    }
    claim.setBackoff(null);
    for (Claim.Work<K, V> load; (load = claim.load()) != null; ) {
      claim.detach(load);
      load.beaten(this, overwritten);
    }
    dropIfIdle(claim);
  }

  /** The part of {@link #beat} that beats results loaded without a claim of their own. */
  public void beatFills(int hash, @Nullable Claim<K, V> claim) {
    contents.invalidations.noteWrite(hash);
    if (claim != null) {
      claim.setFills(null);
    }
  }

  /** Removes the key's entry, if it has one, and beats all the work on it. */
  public void invalidate(
      int hash, @Nullable Node<K, V> node, @Nullable Claim<K, V> claim, long time) {
    if (node != null && node.isLive()) {
      remove(node, RemovalCause.EXPLICIT, time);
    }
    noteTime(time);
    beat(hash, claim, false);
    if (contents.advice != null) {
      contents.advice.invalidate(hash);
    }
  }

  /**
   * Stores a value. Every write and every load's result comes here, unless it is an overwrite that
   * changes nothing which the segment keeps.
   *
   * @param node the key's guarded node, or null; or {@code fresh} itself, if that was reserved
   * @param fresh a new node with the value, which is linked or else copied
   */
  public void store(
      @Nullable Node<K, V> node, @Nullable Claim<K, V> claim, Node<K, V> fresh, long time) {
    V value = fresh.value();
    if (contents.suspended) {
      if (value != null) {
        reports.discard(fresh.hash, requireNonNull(fresh.key()), value, RemovalCause.EXPLICIT);
      }
      return;
    }
    Node<K, V> stored = node == null ? fresh : node;
    Claim<K, V> held = claim;
    if (stored != fresh) {
      held = replace(stored, claim, fresh, time);
    } else {
      Arrival<K, V> arrival = arrivalOf(fresh, fresh);
      insert(fresh, value, node != null);
      enter(fresh, arrival, time);
    }
    contents.advise(stored, time);
    if (held != null) {
      VarHandle.releaseFence(); // Claim.entry() reads it without the lock.
      held.entry = stored;
    }
    if (contents.isTooHeavy(stored)) {
      evictOversized(stored, time);
    } else if (held == null) {
      stored.unguard();
    }
  }

  /** It must not push all the others out first. It is still guarded, so it has no successor. */
  private void evictOversized(Node<K, V> node, long time) {
    try {
      remove(node, RemovalCause.SIZE, time);
    } catch (VirtualMachineError e) {
      // It has been stored, and its writer's debt will evict it.
    }
  }

  /** Does all of an insert that can fail. A value is retained before a reader can find it. */
  private void insert(Node<K, V> fresh, @Nullable V value, boolean reserved) {
    contents.removals.leases.retain(value);
    try {
      tag(fresh, fresh.tags());
      if (!reserved) {
        fresh.setStamp(contents.snapshots.epoch());
        contents.insert(fresh);
      }
    } catch (Throwable t) {
      contents.removals.leases.cancel(value);
      untag(fresh, fresh.tags(), Set.of());
      throw t;
    }
  }

  /** Makes all that the policy will need for a node that gets the weight of {@code fresh}. */
  private @Nullable Arrival<K, V> arrivalOf(Node<K, V> node, Node<K, V> fresh) {
    if (contents.policy == null || fresh.weight() == 0) {
      return null;
    }
    contents.policy.reserve();
    return new Arrival<>(node, fresh.weight());
  }

  /**
   * Links a new node without its value, and returns that. Readers take such a node for a miss. The
   * caller gives the value back and {@linkplain #store stores} the node, or else unlinks it.
   */
  public Object reserve(Node<K, V> fresh) {
    Object stored = requireNonNull(fresh.storedValue());
    fresh.setStamp(contents.snapshots.epoch());
    fresh.setValue(null);
    contents.insert(fresh);
    return stored;
  }

  /** Takes in a node that has just been linked. Never throws. */
  void enter(Node<K, V> node, @Nullable Arrival<K, V> arrival, long time) {
    if (arrival != null) {
      addArrival(arrival);
    } else if (contents.policy != null && node.weight() == 0) {
      node.setPinned(true);
    }
    nodes++;
    index(node, time);
    owe(node.weight(), time);
    if (nodes > resizeAbove) {
      note(RESIZE);
    }
  }

  /** Returns the key's claim, which the eviction listener may have needed just now. */
  private @Nullable Claim<K, V> replace(
      Node<K, V> node, @Nullable Claim<K, V> claim, Node<K, V> fresh, long time) {
    V value = fresh.value();
    K key = node.key();
    V old = node.value();
    int oldWeight = node.weight();
    Set<String> oldTags = node.tags();
    RemovalCause cause =
        reports.causeOf(node, value == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED, time);
    if (value == old && cause == RemovalCause.REPLACED) {
      cause = null; // The same instance stays. If it had expired, it leaves and comes back.
    }
    Claim<K, V> held = reports.claimFor(node, key, claim, cause);
    Deferred report;
    Arrival<K, V> arrival;
    try {
      contents.snapshots.preserve(node);
      arrival = node.isPinned() ? arrivalOf(node, fresh) : null;
      tag(node, fresh.tags());
      report = reports.prepare(node.hash, held, key, old, oldWeight, cause);
      contents.removals.leases.retain(value != old || cause != null ? value : null);
    } catch (Throwable t) {
      untag(node, fresh.tags(), oldTags);
      giveUp(node, held);
      throw t;
    }
    owe(fresh.weight() - oldWeight, time);
    unindex(node, oldTags, fresh.tags());
    contents.entries.copy(fresh, node);
    // Only now, since a listener that is running may get the report at once.
    reports.submit(report, held, old, oldWeight, cause);
    index(node, time);
    node.touch();
    if (arrival != null) {
      node.setPinned(false);
      addArrival(arrival);
    }
    return held;
  }

  /** Lets go of a guarded node whose change has failed. */
  private void giveUp(Node<K, V> node, @Nullable Claim<K, V> claim) {
    if (claim == null) {
      node.unguard();
    } else {
      dropIfIdle(claim);
    }
  }

  /** Removes a live node, for {@code cause} unless it has expired. No key can make it throw. */
  public void remove(Node<K, V> node, RemovalCause cause, long time) {
    unlink(node, cause, time);
    if (contents.policy != null && !node.isPinned()) {
      contents.policy.noteRemoval(node);
    }
    if (nodes < resizeBelow) {
      note(RESIZE);
    }
  }

  private void unlink(Node<K, V> node, RemovalCause asked, long time) {
    guard(node);
    K key = node.key();
    V value = node.value();
    RemovalCause cause = reports.causeOf(node, asked, time);
    Claim<K, V> claim = reports.claimFor(node, key, claimOf(node), cause);
    Deferred report;
    try {
      contents.snapshots.preserve(node);
      report = reports.prepare(node.hash, claim, key, value, node.weight(), cause);
    } catch (Throwable t) {
      giveUp(node, claim);
      throw t;
    }
    if (claim != null) {
      claim.entry = null;
    }
    owe(-node.weight(), time); // Before a reader can miss the key, and take its room for free.
    contents.remove(node);
    reports.submit(report, claim, value, node.weight(), cause);
    unindex(node, node.tags(), Set.of());
    node.kill();
    if (--nodes == 0) {
      expirations.clear();
    }
  }

  private void index(Node<K, V> node, long time) {
    if (node.storedValue() == TimedNode.ABSENT) {
      absences++;
    }
    expirations.schedule(node, time);
  }

  private void unindex(Node<K, V> node, Set<String> had, Set<String> kept) {
    if (node.storedValue() == TimedNode.ABSENT) {
      absences--;
    }
    untag(node, had, kept);
  }

  void tag(Node<K, V> node, Set<String> added) {
    if (contents.entries.isTagged() && !added.isEmpty()) {
      tags = tags == null ? new TagIndex<>() : tags;
      tags.add(node, added);
    }
  }

  private void untag(Node<K, V> node, Set<String> had, Set<String> kept) {
    if (tags != null) {
      tags.remove(node, had, kept);
      tags = tags.isEmpty() ? null : tags;
    }
  }

  /**
   * Adds to the holder's debt. Freed weight is credited before anybody can see it free, or a writer
   * who fills the room would evict for weight that has gone.
   */
  void owe(long weight, long time) {
    note(CHANGED, time);
    if (contents.budget != null && addDebt(weight) < 0) {
      contents.budget.release(-takeDebt());
    }
  }

  /**
   * Makes the unlock end in a fence and do a share of sweeping, as it does after any change of an
   * entry.
   */
  public void noteTime(long time) {
    owe(0, time);
  }

  /**
   * Returns the node, unless it has expired and an eviction listener must hear of that before the
   * key gets another value. Then it is removed, which leaves a notice in the key's claim.
   */
  public @Nullable Node<K, V> expireForListener(@Nullable Node<K, V> node, long time) {
    if (contents.evictionListener == null || node == null) {
      return node;
    }
    guard(node);
    if (contents.lifetimes.valueAt(node, time) != null) {
      release(node);
      return node;
    }
    remove(node, RemovalCause.EXPIRED, time);
    return null;
  }

  /**
   * Returns the eviction listener's call that a holder of the key's lock should let end before it
   * reads the key for a write. A value that could still stand in for a failed load is left.
   */
  public @Nullable EvictionNotice<K, V> noticeBeforeWrite(Claim<K, V> claim, long time) {
    if (contents.lifetimes.staleValueAt(claim.entry, time) == null) {
      expireForListener(claim.entry, time);
    }
    return claim.notice();
  }

  /** Evicts a victim of the policy's for the holder's debt, unless that has become needless. */
  void evict(Node<K, V> victim) {
    SharedPolicy<K, V> policy = requireNonNull(contents.policy);
    if (!victim.isLive()) {
      policy.putBack(victim);
      return;
    }
    guard(victim);
    if (victim.weight() == 0) { // It has lost its weight since the policy took it in.
      victim.setPinned(true);
      release(victim);
    } else if (debt() > 0 && requireNonNull(contents.budget).tryCharge(debt())) {
      // Another writer has just made room, perhaps by giving this very node a lighter value.
      takeDebt();
      policy.putBack(victim);
      release(victim);
    } else {
      try {
        unlink(victim, RemovalCause.SIZE, now());
      } catch (Throwable t) {
        policy.putBack(victim);
        throw t;
      }
    }
  }

  /** Returns a copy of the list of nodes that have the tag. */
  public List<Node<K, V>> tagged(String tag) {
    return tags == null ? List.of() : tags.nodes(tag);
  }

  Set<String> tags() {
    return tags == null ? Set.of() : tags.tags();
  }

  /** Ends a sweep's or an eviction's hold. It leaves no chore but a resize for the next holder. */
  @Nullable Deferred takeDeferredAndUnlock() {
    if (super.takeChores() != 0 && nodes < resizeBelow) {
      note(RESIZE);
    }
    Deferred taken = takeDeferred();
    unlock();
    return taken;
  }

  /** The next resize is asked for at a size that churn alone seldom reaches. */
  @Override
  int takeChores() {
    int taken = super.takeChores();
    if ((taken & RESIZE) != 0) {
      boolean grew = nodes > resizeAbove;
      resizeAbove = grew ? nodes + nodes / 16 : Math.min(resizeAbove, 2 * nodes + 1);
      resizeBelow =
          contents.length() <= Sizing.SMALL_LENGTH ? 0 : grew ? nodes / 2 : nodes - nodes / 4;
    }
    return taken;
  }

  // The rest need no lock, and may be out of date without it.

  long due() {
    return expirations.due();
  }

  int nodes() {
    return nodes;
  }

  int values() {
    return nodes - absences;
  }
}
