package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.eviction.EvictionPolicy;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.tasks.Deferred;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * The entries whose hashes choose one write lock, and all that has to be kept in step with them:
 * their count, the eviction policy, the index of deadlines and the index of tags. So an insert and
 * the eviction that makes room for it take one hold of one lock.
 *
 * <p>Every method needs the lock, unless it says otherwise. None runs user code, except that those
 * which search or insert call keys' {@code equals} and {@code compareTo}. If a key throws, nothing
 * has changed.
 */
public final class Segment<K, V> extends ClaimSet<K, V> {

  private static final int NODES_PER_REGION = 12;

  /**
   * So that a look at a region is short in a table that was made for far more nodes than it has.
   */
  private static final int BUCKETS_PER_REGION = 256;

  /** A region with more nodes than this has colliding keys, and is looked at less often. */
  private static final int CROWDED_REGION = 256;

  /** How much less: about fifty times what the look at one of its nodes costs, in nanoseconds. */
  private static final long CROWDED_DELAY = 1_000;

  /** Linked nodes; and how many of those hold no value, or have no weight. Read racily too. */
  private int nodes;

  private int absences;
  private int pinned;

  private int resizeAbove;
  private int resizeBelow = Integer.MAX_VALUE;
  private int evictions;

  /** The index's earliest moment, for sweepers that do not hold the lock. */
  private volatile long due = NEVER;

  private @Nullable DeadlineIndex deadlines;
  private boolean crowded;
  private @Nullable TagIndex<K, V> tags;

  final Contents<K, V> contents;

  /** Null if the cache is unbounded. */
  final @Nullable EvictionPolicy<K, V> policy;

  private final int index;
  private final int indexBits;

  Segment(Contents<K, V> contents, int index, int count) {
    this.contents = contents;
    this.index = index;
    this.indexBits = Integer.numberOfTrailingZeros(count);
    this.policy =
        contents.budget == null
            ? null
            : new EvictionPolicy<>(ThreadLocalRandom.current().nextInt());
  }

  public Contents<K, V> contents() {
    return contents;
  }

  public @Nullable Node<K, V> find(int hash, Object key) {
    return contents.find(hash, key);
  }

  /**
   * Gives a key that has no claim one. The caller puts it to use before unlocking. If the node had
   * a thin lock, the claim is locked.
   */
  public Claim<K, V> addClaim(int hash, K key, @Nullable Node<K, V> node) {
    Claim<K, V> inflated = node != null && node.guard() ? inflate(node) : null;
    if (inflated != null) {
      return inflated;
    }
    try {
      return newClaim(hash, key, node);
    } catch (Throwable fromKey) {
      if (node != null) {
        node.unguard();
      }
      throw fromKey;
    }
  }

  private Claim<K, V> newClaim(int hash, K key, @Nullable Node<K, V> node) {
    Claim<K, V> claim = new Claim<>(hash, key, contents.entries.storedKey(hash, key));
    add(claim, node);
    return claim;
  }

  /**
   * Keeps all other threads from changing a node, until it is {@linkplain #release released}. From
   * here on, its key's lock shows in its claim. Never throws.
   */
  public void guard(Node<K, V> node) {
    if (node.guard()) {
      inflate(node);
    }
  }

  /** Guards the key's node, if it has one, and returns its claim, if it has one. */
  public @Nullable Claim<K, V> guardAndFindClaim(int hash, K key, @Nullable Node<K, V> node) {
    Claim<K, V> claim = findClaim(hash, key);
    return node != null && node.guard() ? inflate(node) : claim;
  }

  private @Nullable Claim<K, V> inflate(Node<K, V> node) {
    ThinLock<K, V> thin = ThinLock.takeOver(node);
    try {
      KeyLock<K, V> lock = new KeyLock<>(thin.key, thin.holder, thin.holderId);
      if (contents.isHeard()) {
        lock.borrow(thin.value, node.weight());
      }
      Claim<K, V> claim = newClaim(node.hash, thin.key, node);
      claim.lock = lock;
      thin.setClaim(claim);
      return claim;
    } catch (Throwable fromKey) {
      return null;
    }
  }

  /**
   * Returns the key's claim, which is made if need be. The caller puts it to use before unlocking.
   */
  public Claim<K, V> claim(int hash, K key) {
    Claim<K, V> claim = findClaim(hash, key);
    return claim != null ? claim : addClaim(hash, key, find(hash, key));
  }

  /** Keeps the key's lock in being, so that everybody queues on the same one. */
  public void pin(Claim<K, V> claim) {
    if (claim.lock == null) {
      claim.lock = new KeyLock<>(claim.claimedKey());
    }
    claim.lock.pins++;
  }

  /** Pins the key's lock, and takes it if no other thread wants it. Returns whether it did. */
  public boolean pinAndTryLock(Claim<K, V> claim) {
    if (claim.lock == null) {
      claim.lock = new KeyLock<>(claim.claimedKey(), Thread.currentThread(), ThreadIds.currentId());
      return true;
    }
    claim.lock.pins++;
    return claim.lock.tryHold();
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
  public void overtake(int hash, @Nullable Claim<K, V> claim, boolean overwritten) {
    outdate(hash, claim);
    if (claim == null) {
      return;
    }
    claim.setBackoff(null);
    for (Claim.Work<K, V> load; (load = claim.load()) != null; ) {
      claim.detach(load);
      load.overtaken(this, overwritten);
    }
    dropIfIdle(claim);
  }

  /** The part of {@link #overtake} that beats results loaded without a claim of their own. */
  public void outdate(int hash, @Nullable Claim<K, V> claim) {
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
    overtake(hash, claim, false);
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
        discard(fresh.hash, requireNonNull(fresh.key()), value, RemovalCause.EXPLICIT);
      }
      return;
    }
    Node<K, V> stored = node == null ? fresh : node;
    if (stored != fresh) {
      replace(stored, claim, fresh, time);
    } else {
      if (node == null) {
        fresh.setStamp(contents.snapshots.epoch());
        insert(fresh, value);
      } else {
        contents.removals.leases.retain(value);
      }
      enter(fresh, time);
    }
    if (contents.advice != null) {
      contents.advice.write(stored, time);
    }
    if (claim != null) {
      claim.entry = stored;
    } else {
      stored.unguard();
    }
    if (contents.isTooHeavy(stored)) {
      remove(stored, RemovalCause.SIZE, time); // It must not push all the others out first.
    }
  }

  /** A value must be retained before a reader can find it, but only if a key does not throw. */
  private void insert(Node<K, V> fresh, @Nullable V value) {
    if (!contents.removals.leases.isCounting()) {
      contents.insert(fresh);
      return;
    }
    Object stored = reserve(fresh);
    contents.removals.leases.retain(value);
    fresh.setValue(stored);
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

  /** Takes in a node that has just been linked. */
  void enter(Node<K, V> node, long time) {
    if (policy != null && node.weight() == 0) {
      node.setPinned(true);
    } else if (policy != null) {
      policy.add(node);
    }
    count(node, time);
    owe(node.weight(), time);
    if (nodes > resizeAbove || contents.isGrowing()) {
      note(RESIZE);
    }
  }

  /** Adds a node to the counts and the indexes. */
  void count(Node<K, V> node, long time) {
    nodes++;
    if (node.isPinned()) {
      pinned++;
    }
    index(node, time);
  }

  private void replace(Node<K, V> node, @Nullable Claim<K, V> claim, Node<K, V> fresh, long time) {
    contents.snapshots.preserve(node);
    V value = fresh.value();
    K key = node.key();
    V old = node.value();
    int oldWeight = node.weight();
    RemovalCause cause = null;
    if (value == null || value != old) {
      contents.removals.leases.retain(value);
      cause = causeOf(node, value == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED, time);
    }
    owe(fresh.weight() - oldWeight, time);
    unindex(node);
    contents.entries.copy(fresh, node);
    // Only now, since a listener that is running may get the report at once.
    reportUnlessBorrowed(node.hash, claim, key, old, oldWeight, cause);
    index(node, time);
    node.touch();
    if (policy != null && node.isPinned() && node.weight() > 0) {
      node.setPinned(false);
      pinned--;
      policy.add(node);
    }
  }

  /** Removes a live node, for {@code cause} unless it has expired. Never throws. */
  public void remove(Node<K, V> node, RemovalCause cause, long time) {
    unlink(node, cause, time);
    if (policy != null && !node.isPinned()) {
      policy.noteRemoval(node);
    }
    if (nodes < resizeBelow) {
      note(RESIZE);
    }
  }

  private void unlink(Node<K, V> node, RemovalCause cause, long time) {
    guard(node);
    Claim<K, V> claim = claimOf(node);
    contents.snapshots.preserve(node);
    if (claim != null) {
      claim.entry = null;
    }
    owe(-node.weight(), time); // Before a reader can miss the key, and take its room for free.
    contents.remove(node);
    report(node, claim, cause, time);
    unindex(node);
    node.kill();
    if (node.isPinned()) {
      pinned--;
    }
    if (--nodes == 0 && due != NEVER) {
      requireNonNull(deadlines).clear();
      due = NEVER;
      note(DUE);
    }
  }

  private void index(Node<K, V> node, long time) {
    if (node.storedValue() == TimedNode.ABSENT) {
      absences++;
    }
    if (contents.entries.isTagged() && !node.tags().isEmpty()) {
      tags = tags == null ? new TagIndex<>() : tags;
      tags.add(node);
    }
    schedule(node, time);
  }

  private void unindex(Node<K, V> node) {
    if (node.storedValue() == TimedNode.ABSENT) {
      absences--;
    }
    if (tags != null) {
      tags.remove(node);
      tags = tags.tags().isEmpty() ? null : tags;
    }
  }

  /** Makes sure that the node gets a look when its time is up. */
  void schedule(Node<K, V> node, long time) {
    long moment = contents.lifetimes.dueAt(node, time);
    if (moment == NEVER) {
      return;
    }
    DeadlineIndex moments = deadlines;
    if (moments == null) {
      moments = new DeadlineIndex((contents.length() >>> indexBits) / BUCKETS_PER_REGION);
      deadlines = moments;
    } else if (nodes > NODES_PER_REGION * moments.regions()) {
      moments.grow();
    }
    moments.lower(node.hash >>> indexBits, moment);
    if (moments.due() != due) {
      due = moments.due();
      note(DUE, time);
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

  /** Makes the unlock do a share of sweeping, as it does after any change of an entry. */
  public void noteTime(long time) {
    owe(0, time);
  }

  /** Reports the value of a node that is losing it: for {@code cause}, unless it has expired. */
  public void report(Node<K, V> node, @Nullable Claim<K, V> claim, RemovalCause cause, long time) {
    if (contents.reports) {
      reportUnlessBorrowed(
          node.hash, claim, node.key(), node.value(), node.weight(), causeOf(node, cause, time));
    }
  }

  /** Returns why the node's value leaves, or null if there is nothing to report. */
  private @Nullable RemovalCause causeOf(Node<K, V> node, RemovalCause cause, long time) {
    if (!contents.reports || node.storedValue() == TimedNode.ABSENT) {
      return null;
    }
    return node.key() == null || contents.lifetimes.valueAt(node, time) == null
        ? RemovalCause.EXPIRED
        : cause;
  }

  private void reportUnlessBorrowed(
      int hash,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      int weight,
      @Nullable RemovalCause cause) {
    if (cause != null
        && (claim == null || claim.lock == null || !claim.lock.withhold(value, cause))) {
      report(hash, claim, key, value, weight, cause);
    }
  }

  private void report(
      int hash,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      int weight,
      RemovalCause cause) {
    if (contents.evictionListener != null && cause.wasEvicted()) {
      Claim<K, V> held = claim;
      try {
        held = claim != null || key == null ? claim : claim(hash, key);
      } catch (Throwable fromKey) {
        // The listener is still called, though a key that cannot be compared cannot be kept
        // waiting.
      }
      defer(new EvictionNotice<>(contents.evictionListener, held, key, value, cause));
    }
    defer(contents.removals.report(hash, key, value, weight, cause));
  }

  /** Reports a value that was handed to the cache and will never be stored. */
  public void discard(int hash, K key, V value, RemovalCause cause) {
    defer(contents.removals.discard(hash, key, value, 0, cause));
  }

  /**
   * Ends an update's loan. If the value has left meanwhile, it is reported now.
   *
   * @param writes whether the update has just changed the key, as if the value had stayed until
   *     then
   * @param successor the value that it stored, if any
   */
  public void giveBack(Claim<K, V> claim, boolean writes, @Nullable V successor) {
    KeyLock<K, V> lock = claim.lock();
    V value = lock.borrowed;
    RemovalCause cause = lock.withheld;
    lock.borrowed = null;
    lock.withheld = null;
    if (cause != null && writes && successor == value) {
      defer(Deferred.of(() -> contents.removals.leases.release(value))); // It was retained anew.
    } else if (cause != null) {
      RemovalCause written = successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED;
      report(
          claim.hash,
          claim,
          claim.claimedKey(),
          value,
          lock.borrowedWeight,
          writes ? written : cause);
    }
  }

  /**
   * Returns the node, unless it has expired and an eviction listener must hear of that before the
   * key gets another value. Then it is removed, which leaves a notice in the key's claim.
   */
  public @Nullable Node<K, V> makeWay(@Nullable Node<K, V> node, long time) {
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

  /** Lets overwrites of a node in again, unless its key is claimed. */
  public void release(Node<K, V> node) {
    if (claimOf(node) == null) {
      node.unguard();
    }
  }

  /** Evicts the policy's victim, and returns false if it has none. */
  boolean evict() {
    Node<K, V> victim = requireNonNull(policy).evict();
    if (victim == null) {
      return false;
    }
    if (victim.weight() > 0) {
      unlink(victim, RemovalCause.SIZE, now());
    } else { // It has lost its weight since the policy took it in.
      guard(victim);
      victim.setPinned(true);
      pinned++;
      release(victim);
    }
    return true;
  }

  /**
   * Removes what has expired from up to {@code limit} regions, and returns how many it looked at.
   */
  int expire(long time, int limit) {
    List<Node<K, V>> region = new ArrayList<>();
    int count = 0;
    for (DeadlineIndex moments;
        count < limit && (moments = deadlines) != null && DeadlineIndex.isDue(moments.due(), time);
        count++) {
      int number = moments.dueRegion();
      region.clear();
      contents.collect(number << indexBits | index, moments.regions() << indexBits, region);
      long next = NEVER;
      for (Node<K, V> node : region) {
        next = DeadlineIndex.earlier(next, expireIfDue(node, time));
      }
      if (region.size() > CROWDED_REGION
          && next != NEVER
          && next - time < region.size() * CROWDED_DELAY) {
        next = DeadlineIndex.after(time, region.size() * CROWDED_DELAY);
        crowded = true;
      }
      moments.set(number, next);
    }
    due = deadlines == null ? NEVER : deadlines.due();
    return count;
  }

  /** Removes the node and returns NEVER if its time is up; otherwise returns when that will be. */
  long expireIfDue(Node<K, V> node, long time) {
    long moment = contents.lifetimes.dueAt(node, time);
    if (!DeadlineIndex.isDue(moment, time)) {
      return moment;
    }
    guard(node); // An overwrite or a read may have put the deadline off just now.
    moment = contents.lifetimes.dueAt(node, time);
    if (!DeadlineIndex.isDue(moment, time)) {
      release(node);
      return moment;
    }
    remove(node, RemovalCause.EXPIRED, time);
    return NEVER;
  }

  /** Makes the regions that were put off for being crowded due again. */
  void catchUp(long time) {
    for (int region = 0; crowded && deadlines != null && region < deadlines.regions(); region++) {
      deadlines.lower(region, DeadlineIndex.after(time, 0));
      due = deadlines.due();
    }
    crowded = false;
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

  /** The next resize is asked for at a size far from this. */
  @Override
  int takeChores() {
    int taken = super.takeChores();
    if ((taken & RESIZE) != 0) {
      resizeAbove = nodes + nodes / 16;
      resizeBelow = nodes - nodes / 4;
    }
    return taken;
  }

  /** Counts a write that has to evict, and returns the count. */
  int countEviction() {
    return ++evictions;
  }

  // The rest need no lock, and may be out of date without it.

  long due() {
    return due;
  }

  int nodes() {
    return nodes;
  }

  int values() {
    return nodes - absences;
  }

  int evictable() {
    return nodes - pinned;
  }
}
