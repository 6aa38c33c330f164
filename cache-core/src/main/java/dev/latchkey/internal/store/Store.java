package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Attachments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.References;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Postponed;
import dev.latchkey.internal.tasks.SparseLog;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A cache's entries, and the frame of every change to them:
 *
 * <ol>
 *   <li>Under no lock, ask the ticker, weigher, expiry and tags ({@link EntryFactory}).
 *   <li>{@link #lock} the key's {@link Segment}, and change the entry or its {@link Claim}.
 *   <li>{@link #unlock} it. That goes on to evict what the change calls for, sweeps, resizes, wakes
 *       waiters and runs the user code that was {@linkplain Deferred deferred}.
 * </ol>
 *
 * <p>Readers take no part, and no lock. Lock order: key locks, then segments by index, then a
 * node's flag or the {@link SharedPolicy}. Nobody waits for a key lock or a load while holding a
 * segment.
 *
 * <p>Step 3 does not fail if memory runs out. The change has happened by then, so whatever cannot
 * be done is left to later writers.
 */
public final class Store<K, V> {

  private final Components<K, V> components;
  private final Sizing sizing;
  private final ExpiryRules<K, V> lifetimes;
  private final Removals<K, V> removals;
  private final EvictionNotice.@Nullable Listener<K, V> evictionListener;
  private final @Nullable References references;
  private final Evictor<K, V> evictor;
  private final Resizer resizer;
  final Sweeper<K, V> sweeper;
  public final Gate<K, V> gate;
  public final Attachments attachments = new Attachments();

  /** Replaced only under all its segments' locks. */
  private volatile Contents<K, V> contents;

  public Store(Settings<K, V> settings, Components<K, V> components) {
    this.components = components;
    sizing = Sizing.of(settings);
    lifetimes = components.lifetimes();
    removals = components.removals();
    references = components.entries().references();
    evictionListener =
        settings.evictionListener == null
            ? null
            : new EvictionNotice.Listener<>(
                settings.evictionListener, this, removals.leases, new SparseLog());
    contents = new Contents<>(components, sizing, evictionListener, 0, settings.maximum, false);
    sweeper =
        new Sweeper<>(
            this::contents, lifetimes.isExact(), references, settings.scheduler, this::cleanUp);
    evictor = new Evictor<>(sweeper);
    resizer = new Resizer(sizing);
    gate = new Gate<>(this);
  }

  public Contents<K, V> contents() {
    return contents;
  }

  /** Returns the key's node, which may be dead by now, or null. Takes no lock. */
  public @Nullable Node<K, V> find(int hash, Object key) {
    return contents.find(hash, key);
  }

  /** Returns the key's claim, which may be thin, or null. Takes no lock. */
  public @Nullable Claim<K, V> findClaim(int hash, Object key) {
    while (true) {
      Contents<K, V> present = contents;
      Claim<K, V> claim = present.segment(hash).peekClaim(hash, key);
      if (claim != null || present == contents) {
        return claim;
      }
    }
  }

  /** As {@link #findClaim}, but a thin lock on the key counts too, and is inflated. */
  public @Nullable Claim<K, V> findClaimOrLock(int hash, Object key) {
    Node<K, V> seen = find(hash, key);
    if (seen != null && !seen.isGuarded()) {
      return null;
    }
    Segment<K, V> segment = lock(hash);
    try {
      Node<K, V> node = segment.find(hash, key);
      if (node != null) {
        segment.guard(node);
        segment.release(node);
      }
      return segment.findClaim(hash, key);
    } finally {
      segment.unlock();
    }
  }

  /**
   * Throws {@link StackOverflowError} if the stack is nearly full. Call it before a write, so that
   * it fails before it has changed anything.
   */
  public void checkStack() {
    StackRoom.require();
  }

  private boolean runsListeners() {
    return evictionListener != null || removals.runsOnWriters();
  }

  /** Returns whether a read may remove what has expired. It never waits for a listener. */
  boolean maySweep() {
    return maySweep(false);
  }

  /**
   * A writer sweeps however far the listener is behind, which slows it to the listener's pace.
   * Nobody nests one listener call in another for as long as anything is due.
   */
  private boolean maySweep(boolean writer) {
    return (writer || !removals.isBehind()) && !(runsListeners() && WaitGraph.isDeeplyNested());
  }

  /** Locks the segment of a hash. The caller must {@link #unlock} it. */
  public Segment<K, V> lock(int hash) {
    while (true) {
      Contents<K, V> present = contents;
      Segment<K, V> segment = present.lock(hash);
      if (present == contents) {
        return segment;
      }
      segment.unlock();
    }
  }

  /** Unlocks a segment, and does all that its holder's changes call for. */
  public void unlock(Segment<K, V> segment) {
    Deferred.runAll(unlockQuietly(segment));
  }

  /** As {@link #unlock}, but returns the wake-ups and the user code for the caller to run. */
  public @Nullable Deferred unlockQuietly(Segment<K, V> segment) {
    long debt;
    int chores;
    long now;
    Arrival<K, V> arrivals;
    Deferred deferred;
    try {
      catchUp(segment);
    } catch (VirtualMachineError e) {
      // What is due stays so.
    } finally {
      arrivals = segment.takeArrivals();
      debt = segment.takeDebt();
      chores = segment.takeChores();
      now = segment.now();
      deferred = segment.takeDeferred();
      segment.unlock();
    }
    if (chores == 0) {
      return deferred;
    }
    return Deferred.join(
        deferred, keepUp(segment.contents, chores, arrivals, debt, segment.due(), now, 0));
  }

  /**
   * As {@link #unlock}, for a read that has removed its entry or moved a deadline. It leaves any
   * resize to the next writer.
   */
  void unlockAfterRead(Segment<K, V> segment, long now) {
    Deferred deferred = segment.takeDeferredAndUnlock();
    VarHandle.fullFence(); // As in keepUp.
    try {
      deferred = Deferred.join(deferred, sweeper.noteDue(segment.due(), now));
    } finally {
      Deferred.runAll(deferred);
    }
  }

  /** Makes a writer expire some of its own segment's entries, if sweeping has fallen behind. */
  private void catchUp(Segment<K, V> segment) {
    if (segment.hasChanged() && sweeper.isBehind(segment.due(), segment.now()) && maySweep(true)) {
      segment.expirations.expire(segment.now(), 1);
    }
  }

  /** Does what a change calls for, under no lock. */
  private @Nullable Deferred keepUp(
      Contents<K, V> of,
      int chores,
      @Nullable Arrival<K, V> arrivals,
      long debt,
      long due,
      long now,
      long removed) {
    // First, so that an entry which has expired on arrival displaces no other.
    Deferred deferred = (chores & Segment.DUE) == 0 ? null : noteDue(due, now);
    deferred = Deferred.join(evictor.settle(of, arrivals, debt, now), deferred);
    // The changes and the unlocks were release stores, which this thread's next read could pass.
    VarHandle.fullFence();
    try {
      if (evictionListener != null) {
        deferred = Deferred.join(deferred, gate.passLater());
      }

      deferred = Deferred.join(deferred, assist(now, true));
      if ((chores & Segment.RESIZE) != 0 || of.isResizing()) {
        resizer.step(of);
      }
      for (long left = removed / Resizer.REMOVALS_PER_STEP; left > 0 && of.isResizing(); left--) {
        resizer.step(of);
      }
    } catch (VirtualMachineError e) {
      // Later writers will find the same things to do.
    }
    return deferred;
  }

  private @Nullable Deferred noteDue(long due, long now) {
    try {
      return sweeper.noteDue(due, now);
    } catch (VirtualMachineError e) {
      return null; // Only the alarm needs memory, and the next sweep sets that.
    }
  }

  /** Does a read's or an overwrite's share of removing what has expired or been collected. */
  @Nullable Deferred assist(long now) {
    return assist(now, false);
  }

  private @Nullable Deferred assist(long now, boolean writer) {
    Deferred deferred = null;
    try {
      if (lifetimes.isTimed() && sweeper.isWanted(now) && maySweep(writer)) {
        checkStack();
        deferred = sweeper.volunteer(now) ? sweeper.sweep(now, false) : null;
      }
      if (references != null && references.hasCleared() && maySweep(writer)) {
        checkStack();
        References.Hashed cleared = references.poll();
        deferred = Deferred.join(deferred, cleared == null ? null : sweeper.purge(cleared, now));
      }
    } catch (VirtualMachineError e) {
      // A call with more stack or memory will do it.
    }
    return deferred;
  }

  /** Removes now all that has expired or been collected, and finishes any resize. */
  public void cleanUp() {
    checkStack();
    cleanUp(lifetimes.now());
    removals.flush();
  }

  public void cleanUp(long now) {
    // Inside a listener, or each share of the sweep would nest in the one before.
    boolean outermost = WaitGraph.innermost() != null && Postponed.begin();
    try {
      sweeper.sweepAll(now);
    } finally {
      Postponed.end(outermost);
    }
    Deferred.runAll(evictor.settle(contents, null, 0, now));
    resizer.finish(contents);
  }

  /** Sets a bounded cache's maximum, and evicts down to it. */
  public void setMaximum(long maximum) {
    checkStack();
    long now = lifetimes.now();
    Contents<K, V> present;
    try (Hold hold = lockAll()) {
      present = hold.contents;
      requireNonNull(present.budget).setMaximum(maximum);
      removals.setMaximum(maximum);
    }
    Deferred.runAll(evictor.shrink(present, now));
    resizer.finish(present);
  }

  /** Changes a fixed lifetime or refresh age, for the entries that are current too. */
  public void change(ExpiryRules.Rule rule, long nanos) {
    checkStack();
    long now = lifetimes.now();
    try (Hold hold = lockAll()) {
      Consumer<TimedNode<K, V>> adjust = lifetimes.change(rule, nanos);
      hold.contents.forEach(
          node -> {
            Segment<K, V> segment = hold.segment(node.hash);
            segment.guard(node);
            try {
              if (lifetimes.valueAt(node, now) != null) {
                hold.contents.snapshots.preserve(node);
                adjust.accept((TimedNode<K, V>) node);
                segment.expirations.schedule(node, now);
              }
            } finally {
              segment.release(node);
            }
          });
    }
  }

  /** Returns empty contents for {@link Hold#install}, with room for {@code size} entries. */
  public Contents<K, V> newContents(long size, boolean suspended) {

    return new Contents<>(
        components, sizing, evictionListener, size, contents.maximum(), suspended);
  }

  /** Keeps every other writer out, overwrites included. */
  public Hold lockAll() {
    Hold hold = lock(null);
    hold.exclusive = true;
    try {
      hold.contents.close();
    } catch (Throwable t) {
      hold.close();
      throw t;
    }
    return hold;
  }

  /** Locks the segments of several hashes, or with null of all. */
  public Hold lock(int @Nullable [] hashes) {
    int count = sizing.segments();
    long chosen = hashes == null ? -1L >>> (Sizing.MAX_SEGMENTS - count) : 0;
    for (int i = 0; hashes != null && i < hashes.length; i++) {
      chosen |= 1L << (hashes[i] & (count - 1));
    }
    while (true) {
      Hold hold = new Hold(contents, chosen);
      if (hold.contents == contents) {
        return hold;
      }
      hold.unlockAll();
    }
  }

  /** Several locked segments. Closing it is {@link #unlock} for them all. */
  public final class Hold implements AutoCloseable {
    /** How often it lets go of all for a busy segment, before it waits with what it has. */
    private static final int MAX_RETREATS = 4;

    public final Contents<K, V> contents;

    /** A bit for each segment that it holds. */
    private long locked;

    private long nodesBefore;
    private boolean exclusive;

    private Hold(Contents<K, V> contents, long chosen) {
      this.contents = contents;
      try {
        for (int retreats = 0; locked != chosen; ) {
          long next = Long.lowestOneBit(chosen & ~locked);
          Segment<K, V> segment = first(next);
          if (locked == 0 || retreats == MAX_RETREATS) {
            segment.lock();
          } else if (!segment.tryLockSoon()) {
            // Its holder has lost its core. Waiting with other segments would form a convoy.
            unlockAll();
            nodesBefore = 0;
            retreats++;
            segment.lock();
            segment.unlock();
            continue;
          }
          locked |= next;
          nodesBefore += segment.nodes();
        }
      } catch (Throwable calledByAKey) {
        unlockAll();
        throw calledByAKey;
      }
    }

    private void unlockAll() {
      for (; locked != 0; locked &= locked - 1) {
        first(locked).unlock();
      }
    }

    private Segment<K, V> first(long set) {
      return contents.segment(Long.numberOfTrailingZeros(set));
    }

    public Segment<K, V> segment(int hash) {
      return contents.segment(hash);
    }

    public List<Segment<K, V>> segments() {
      List<Segment<K, V>> all = new ArrayList<>();
      for (long rest = locked; rest != 0; rest &= rest - 1) {
        all.add(first(rest));
      }
      return all;
    }

    public List<Claim<K, V>> claims() {
      List<Claim<K, V>> claims = new ArrayList<>();
      for (Segment<K, V> segment : segments()) {
        if (segment.hasClaims()) {
          claims.addAll(segment.claims());
        }
      }
      return claims;
    }

    /** Returns whether no key is claimed. */
    public boolean isIdle() {
      for (long rest = locked; rest != 0; rest &= rest - 1) {
        if (first(rest).hasClaims()) {
          return false;
        }
      }
      return true;
    }

    /**
     * Makes {@code fresh} the cache's contents, with all the claims, and returns a hold of them, to
     * be released after this one. Nothing has changed if it throws. This hold must be exclusive.
     */
    public Hold install(Contents<K, V> fresh) {

      List<Claim<K, V>> claims = claims();
      List<@Nullable Node<K, V>> entries = new ArrayList<>();
      claims.forEach(claim -> entries.add(fresh.find(claim.hash, claim.claimedKey())));

      Hold next = new Hold(fresh, locked);
      VarHandle.releaseFence(); // Claim.entry() reads the new nodes without the lock.
      for (int i = 0; i < claims.size(); i++) {
        Node<K, V> node = entries.get(i);
        claims.get(i).entry = node;
        if (node != null) {
          node.guard();
        }
      }
      for (int index = 0; index < sizing.segments(); index++) {
        fresh.segment(index).shareClaims(segment(index));
      }
      if (fresh.budget != null) {
        fresh.budget.setMaximum(contents.maximum());
      }
      // An overwrite's report must not come before that of the value which was cleared.
      fresh.close();
      next.exclusive = true;
      contents.retire();
      Store.this.contents = fresh;
      // Only now: a search that misses them here then sees that it must look again.
      for (int index = 0; index < sizing.segments(); index++) {
        segment(index).forgetClaims();
      }
      return next;
    }

    /** Unlocks the segments, and returns the wake-ups and the user code for the caller to run. */
    public @Nullable Deferred release() {
      Deferred deferred = null;
      Arrival<K, V> arrivals = null;
      long debt = 0;
      int chores = 0;
      long now = 0;
      long due = NEVER;
      long removed = nodesBefore;
      if (exclusive) {
        exclusive = false;
        contents.reopen();
      }
      for (; locked != 0; locked &= locked - 1) {
        Segment<K, V> segment = first(locked);
        arrivals = Arrival.join(segment.takeArrivals(), arrivals);
        removed -= segment.nodes();
        debt += segment.takeDebt();
        if (segment.hasChanged()) {
          chores |= segment.takeChores();
          now = segment.now();
          due = DeadlineIndex.earlier(due, segment.due());
        }
        deferred = Deferred.join(deferred, segment.takeDeferred());
        segment.unlock();
      }
      VarHandle.fullFence(); // As in keepUp.

      // Whoever retired the contents may still hold the locks of the new ones.
      return chores == 0 || contents.isRetired()
          ? deferred
          : Deferred.join(deferred, keepUp(contents, chores, arrivals, debt, due, now, removed));
    }

    @Override
    public void close() {
      Deferred.runAll(release());
    }
  }
}
