package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Attachments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.References;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A cache's entries, and the frame of every change to them:
 *
 * <ol>
 *   <li>Under no lock, ask the ticker, weigher, expiry and tags ({@link Entries}).
 *   <li>{@link #lock} the key's {@link Segment}, and change the entry or its {@link Claim}.
 *   <li>{@link #unlock} it. That first evicts what the change calls for, and afterwards sweeps,
 *       resizes, wakes waiters and runs the user code that was {@linkplain Deferred deferred}.
 * </ol>
 *
 * <p>Readers take no part, and no lock. Lock order: key locks, then segments by index, then a
 * node's flag. Nobody waits for a key lock or a load while holding a segment.
 *
 * <p>Step 3 does not fail if memory runs out. The change has happened by then, so whatever cannot
 * be done is left to later writers.
 */
public final class Store<K, V> {

  private final Parts<K, V> parts;
  private final Sizing sizing;
  private final Lifetimes<K, V> lifetimes;
  private final Removals<K, V> removals;
  private final EvictionNotice.@Nullable Listener<K, V> evictionListener;
  private final @Nullable References references;
  private final Evictor<K, V> evictor;
  private final Resizer<K, V> resizer;
  final Sweeper<K, V> sweeper;
  public final Gate<K, V> gate;
  public final Attachments attachments = new Attachments();

  /** Replaced only under all its segments' locks. */
  private volatile Contents<K, V> contents;

  public Store(Settings<K, V> settings, Parts<K, V> parts) {
    this.parts = parts;
    sizing = Sizing.of(settings);
    lifetimes = parts.lifetimes();
    removals = parts.removals();
    references = parts.entries().references();
    evictionListener =
        settings.evictionListener == null
            ? null
            : new EvictionNotice.Listener<>(
                settings.evictionListener, this, removals.leases, new SparseLog());
    contents =
        new Contents<>(
            parts, sizing, evictionListener, 0, sizing.minSegments(), settings.maximum, false);
    sweeper =
        new Sweeper<>(
            this::contents, lifetimes.isExact(), references, settings.scheduler, this::cleanUp);
    evictor = new Evictor<>(sweeper);
    resizer = new Resizer<>(this, sizing);
    gate = new Gate<>(this);
  }

  public Contents<K, V> contents() {
    return contents;
  }

  /** Returns the key's node, which may be dead by now, or null. Takes no lock. */
  public @Nullable Node<K, V> find(int hash, Object key) {
    return contents.find(hash, key);
  }

  /** Returns the key's claim, or null. Takes no lock, unless the claims are being moved. */
  public @Nullable Claim<K, V> findClaim(int hash, Object key) {
    Contents<K, V> present = contents;
    Segment<K, V>[] all = present.segments();
    Claim<K, V> claim = all[hash & (all.length - 1)].findClaim(hash, key);
    if (claim != null || (!present.isClosed() && all == present.segments())) {
      return claim;
    }
    Segment<K, V> segment = lock(hash);
    try {
      return segment.findClaim(hash, key);
    } finally {
      segment.unlock();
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
    Deferred deferred;
    try {
      settle(segment);
    } catch (VirtualMachineError e) {
      // The debt is still owed, and what is due stays so.
    } finally {
      debt = segment.takeDebt();
      chores = segment.takeChores();
      now = segment.now();
      deferred = segment.takeDeferred();
      segment.unlock();
    }
    if (chores == 0) {
      return deferred;
    }
    // The change and the unlock were release stores, which this thread's next read could pass.
    VarHandle.fullFence();
    return Deferred.join(deferred, keepUp(segment.contents, chores, debt, segment.due(), now, 0));
  }

  /**
   * As {@link #unlock}, for a read that has removed its entry or moved a deadline. It leaves any
   * resize to the next writer.
   */
  void unlockAfterRead(Segment<K, V> segment, long now) {
    Deferred deferred = segment.takeDeferredAndUnlock();
    VarHandle.fullFence(); // As in unlockQuietly.
    try {
      deferred = Deferred.join(deferred, sweeper.noteDue(segment.due(), now));
    } finally {
      Deferred.runAll(deferred);
    }
  }

  /** Does what can be done under the holder's lock. */
  private void settle(Segment<K, V> segment) {
    if (segment.debt() > 0) {
      evictor.payHere(segment);
      if (evictionListener != null) {
        segment.defer(gate.passLater());
      }
    } else if (segment.hasChanged()
        && sweeper.isBehind(segment.due(), segment.now())
        && maySweep(true)) {
      segment.expirations.expire(segment.now(), 1);
    }
  }

  private @Nullable Deferred keepUp(
      Contents<K, V> of, int chores, long debt, long due, long now, long removed) {
    Deferred deferred = pay(of, debt, now);
    try {
      if ((chores & Segment.DUE) != 0) {
        deferred = Deferred.join(deferred, sweeper.noteDue(due, now));
      }
      deferred = Deferred.join(deferred, assist(now, true));
      if ((chores & Segment.RESIZE) != 0 || of.isResizing()) {
        deferred = Deferred.join(deferred, resizer.step(of, now));
      }
      for (long left = removed / Resizer.REMOVALS_PER_STEP; left > 0 && of.isResizing(); left--) {
        deferred = Deferred.join(deferred, resizer.step(of, now));
      }
    } catch (VirtualMachineError e) {
      // Later writers will find the same things to do.
    }
    return deferred;
  }

  /** Pays a debt, and those that other writers could not. */
  private @Nullable Deferred pay(Contents<K, V> of, long debt, long now) {
    long owed = of.budget == null ? 0 : debt + of.budget.takeArrears();
    return owed > 0 ? evictor.pay(of, owed, now) : null;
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
    sweeper.sweepAll(now);
    Deferred.runAll(pay(contents, 0, now));
    resizer.finish(contents, now);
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
    Deferred.runAll(evictor.pay(present, 0, now));
    resizer.finish(present, now);
  }

  /** Changes a fixed lifetime or refresh age, for the entries that are current too. */
  public void change(Lifetimes.Rule rule, long nanos) {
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
    Contents<K, V> present = contents;
    int count = Math.max(present.segments().length, sizing.segments(size, present.maximum()));
    return new Contents<>(
        parts, sizing, evictionListener, size, count, present.maximum(), suspended);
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
    while (true) {
      Hold hold = new Hold(contents, hashes);
      if (hold.contents == contents && hold.segments == hold.contents.segments()) {
        return hold;
      }
      hold.unlockAll();
    }
  }

  /** Several locked segments. Closing it is {@link #unlock} for them all. */
  public final class Hold implements AutoCloseable {
    public final Contents<K, V> contents;
    private final Segment<K, V>[] segments;

    /** Walked by index, since an iterator would need memory on the way to unlocking. */
    private final List<Segment<K, V>> locked;

    private long nodesBefore;
    private boolean exclusive;

    @SuppressWarnings("LockNotBeforeTry") // Closing unlocks them.
    private Hold(Contents<K, V> contents, int @Nullable [] hashes) {
      this.contents = contents;
      this.segments = contents.segments();
      BitSet chosen = new BitSet(segments.length);
      for (int i = 0; hashes != null && i < hashes.length; i++) {
        chosen.set(hashes[i] & (segments.length - 1));
      }
      locked = new ArrayList<>(hashes == null ? segments.length : chosen.cardinality());
      try {
        for (int index = 0; index < segments.length; index++) {
          if (hashes == null || chosen.get(index)) {
            segments[index].lock();
            locked.add(segments[index]);
            nodesBefore += segments[index].nodes();
          }
        }
      } catch (Throwable calledByAKey) {
        unlockAll();
        throw calledByAKey;
      }
    }

    private void unlockAll() {
      for (int i = 0; i < locked.size(); i++) {
        locked.get(i).unlock();
      }
    }

    public Segment<K, V> segment(int hash) {
      return segments[hash & (segments.length - 1)];
    }

    public List<Segment<K, V>> segments() {
      return locked;
    }

    public List<Claim<K, V>> claims() {
      List<Claim<K, V>> claims = new ArrayList<>();
      for (Segment<K, V> segment : locked) {
        if (segment.hasClaims()) {
          claims.addAll(segment.claims());
        }
      }
      return claims;
    }

    /** Returns whether no key is claimed. */
    public boolean isIdle() {
      for (int i = 0; i < locked.size(); i++) {
        if (locked.get(i).hasClaims()) {
          return false;
        }
      }
      return true;
    }

    /**
     * Makes {@code fresh} the cache's contents, with all the claims, and returns a hold of them, to
     * be released after this one. Returns null, having changed nothing, if they have too few
     * segments by now. Nor has anything changed if it throws. This hold must be exclusive.
     */
    public @Nullable Hold install(Contents<K, V> fresh) {
      if (fresh.segments().length < segments.length) {
        return null;
      }
      List<Claim<K, V>> claims = claims();
      List<@Nullable Node<K, V>> entries = new ArrayList<>();
      claims.forEach(claim -> entries.add(fresh.find(claim.hash, claim.claimedKey())));
      Runnable moveClaims = ClaimSet.prepareMove(segments, fresh.segments());
      Hold next = new Hold(fresh, null);
      VarHandle.releaseFence(); // Claim.entry() reads the new nodes without the lock.
      for (int i = 0; i < claims.size(); i++) {
        Node<K, V> node = entries.get(i);
        claims.get(i).entry = node;
        if (node != null) {
          node.guard();
        }
      }
      moveClaims.run();
      if (fresh.budget != null) {
        fresh.budget.setMaximum(contents.maximum());
      }
      // An overwrite's report must not come before that of the value which was cleared.
      fresh.close();
      next.exclusive = true;
      contents.retire();
      Store.this.contents = fresh;
      return next;
    }

    /** Unlocks the segments, and returns the wake-ups and the user code for the caller to run. */
    public @Nullable Deferred release() {
      Deferred deferred = null;
      long debt = 0;
      int chores = 0;
      long now = 0;
      long due = NEVER;
      long removed = nodesBefore;
      if (exclusive) {
        exclusive = false;
        contents.reopen();
      }
      for (int i = 0; i < locked.size(); i++) {
        Segment<K, V> segment = locked.get(i);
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
      locked.clear();
      VarHandle.fullFence(); // As in unlockQuietly.

      // Whoever retired the contents may still hold the locks of the new ones.
      return chores == 0 || contents.isRetired()
          ? deferred
          : Deferred.join(deferred, keepUp(contents, chores, debt, due, now, removed));
    }

    @Override
    public void close() {
      Deferred.runAll(release());
    }
  }
}
