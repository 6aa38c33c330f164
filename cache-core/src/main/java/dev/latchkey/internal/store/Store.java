package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;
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
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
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
 */
public final class Store<K, V> {

  /** The table and the segments shrink when they are this many times what the size calls for. */
  private static final int SLACK = 8;

  private final Parts<K, V> parts;
  private final Sizing sizing;
  private final Lifetimes<K, V> lifetimes;
  private final Removals<K, V> removals;
  private final EvictionNotice.@Nullable Listener<K, V> evictionListener;
  private final @Nullable References references;
  private final Evictor<K, V> evictor;
  final Sweeper<K, V> sweeper;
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

  /**
   * Returns whether a passing call may remove what has expired. It must not have to wait for a
   * listener that is behind, nor nest one listener call in another for as long as anything is due.
   */
  boolean maySweep() {
    return !removals.isBehind() && !(runsListeners() && WaitGraph.isDeeplyNested());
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
      debt = settle(segment);
    } finally {
      chores = segment.takeChores();
      now = segment.now();
      deferred = segment.takeDeferred();
      segment.unlock();
    }
    return chores == 0
        ? deferred
        : Deferred.join(deferred, keepUp(segment.contents, chores, debt, segment.due(), now));
  }

  /** Does what can be done under the holder's lock, and returns the debt that is left. */
  private long settle(Segment<K, V> segment) {
    if (segment.debt() > 0) {
      return evictor.payHere(segment);
    }
    if (segment.hasChanged() && sweeper.isBehind(segment.due(), segment.now()) && maySweep()) {
      segment.expirations.expire(segment.now(), 1);
    }
    return 0;
  }

  private @Nullable Deferred keepUp(Contents<K, V> of, int chores, long debt, long due, long now) {
    Deferred deferred = (chores & Segment.DUE) == 0 ? null : sweeper.noteDue(due, now);
    if (debt > 0) {
      deferred = Deferred.join(deferred, evictor.pay(of, debt, now));
    }
    if ((chores & Segment.RESIZE) != 0) {
      resize(of, now);
    }
    return Deferred.join(deferred, assist(now));
  }

  /** Does a passing read's or write's share of removing what has expired or been collected. */
  @Nullable Deferred assist(long now) {
    Deferred deferred = null;
    if (lifetimes.isTimed() && sweeper.isWanted(now) && maySweep() && sweeper.volunteer(now)) {
      deferred = sweeper.sweep(now, false);
      resize(contents, now);
    }
    References.Hashed cleared = references != null && maySweep() ? references.poll() : null;
    if (cleared != null) {
      deferred = Deferred.join(deferred, sweeper.purge(cleared, now));
      resize(contents, now);
    }
    return deferred;
  }

  /** Suits the table and the segments to the number of entries. */
  private void resize(Contents<K, V> of, long now) {
    Segment<K, V>[] all = of.segments();
    long nodes = 0;
    for (Segment<K, V> segment : all) {
      nodes += segment.nodes();
    }
    of.growFor(nodes - 1); // The slack spares a new cache a doubling for each of its first inserts.
    of.moveChunk();
    int count = Math.min(of.length(), sizing.segments(nodes, of.maximum()));
    int length = Math.max(Sizing.SMALL_LENGTH, sizing.length(2 * nodes));
    boolean merges =
        count <= all.length / SLACK
            || (count < all.length
                && of.maximum() != UNSET
                && sizing.segments(SLACK * nodes, of.maximum()) < all.length);
    boolean shrinks = length <= of.length() / (SLACK / 2);
    if (count <= all.length && !merges && !shrinks) {
      return;
    }
    try (Hold hold = lockAll()) {
      if (hold.segments != all) {
        return;
      }
      // Claims can be split without calling their keys, but not merged.
      int next = count > all.length || (merges && hold.isIdle()) ? count : all.length;
      if (shrinks) {
        of.shrinkTo(Math.max(length, Math.max(next, all.length)));
      }
      if (next <= of.length() && (next != all.length || (shrinks && of.length() == length))) {
        of.resegment(next, now);
      }
    }
  }

  /** Removes now all that has expired or been collected, and finishes any resize. */
  public void cleanUp() {
    cleanUp(lifetimes.now());
  }

  public void cleanUp(long now) {
    sweeper.sweepAll(now);
    resize(contents, now);
    for (Contents<K, V> present = contents; present.moveChunk(); ) {}
  }

  /** Sets a bounded cache's maximum, and evicts down to it. */
  public void setMaximum(long maximum) {
    long now = lifetimes.now();
    Contents<K, V> present;
    try (Hold hold = lockAll()) {
      present = hold.contents;
      requireNonNull(present.budget).setMaximum(maximum);
    }
    Deferred deferred = evictor.pay(present, 0, now);
    resize(present, now);
    Deferred.runAll(deferred);
  }

  /** Changes a fixed lifetime or refresh age, for the entries that are current too. */
  public void change(Lifetimes.Rule rule, long nanos) {
    long now = lifetimes.now();
    try (Hold hold = lockAll()) {
      Consumer<TimedNode<K, V>> adjust = lifetimes.change(rule, nanos);
      hold.contents.forEach(
          node -> {
            Segment<K, V> segment = hold.segment(node.hash);
            segment.guard(node);
            if (lifetimes.valueAt(node, now) != null) {
              hold.contents.snapshots.preserve(node);
              adjust.accept((TimedNode<K, V>) node);
              segment.expirations.schedule(node, now);
            }
            segment.release(node);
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
    hold.contents.close();
    hold.exclusive = true;
    return hold;
  }

  /** Locks the segments of several hashes, or with null of all. */
  public Hold lock(int @Nullable [] hashes) {
    while (true) {
      Hold hold = new Hold(contents, hashes);
      if (hold.contents == contents && hold.segments == hold.contents.segments()) {
        return hold;
      }
      hold.locked.forEach(Segment::unlock);
    }
  }

  /** Several locked segments. Closing it is {@link #unlock} for them all. */
  public final class Hold implements AutoCloseable {
    public final Contents<K, V> contents;
    private final Segment<K, V>[] segments;
    private final List<Segment<K, V>> locked = new ArrayList<>();
    private boolean exclusive;

    @SuppressWarnings("LockNotBeforeTry") // Closing unlocks them.
    private Hold(Contents<K, V> contents, int @Nullable [] hashes) {
      this.contents = contents;
      this.segments = contents.segments();
      BitSet chosen = new BitSet(segments.length);
      for (int i = 0; hashes != null && i < hashes.length; i++) {
        chosen.set(hashes[i] & (segments.length - 1));
      }
      for (int index = 0; index < segments.length; index++) {
        if (hashes == null || chosen.get(index)) {
          locked.add(segments[index]);
          segments[index].lock();
        }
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
      return locked.stream().noneMatch(Segment::hasClaims);
    }

    /**
     * Makes {@code fresh} the cache's contents, with all the claims, and returns a hold of them, to
     * be released after this one. Returns null, having changed nothing, if they have too few
     * segments by now. This hold must be exclusive.
     */
    public @Nullable Hold install(Contents<K, V> fresh) {
      if (fresh.segments().length < segments.length) {
        return null;
      }
      Map<Claim<K, V>, @Nullable Node<K, V>> entries = new HashMap<>();
      claims().forEach(claim -> entries.put(claim, fresh.find(claim.hash, claim.claimedKey())));
      Hold next = new Hold(fresh, null);
      entries.forEach(
          (claim, node) -> {
            claim.entry = node;
            if (node != null) {
              node.guard();
            }
          });
      for (int index = 0; index < segments.length; index++) {
        segments[index].moveClaims(index, segments.length, next.segments);
      }
      if (fresh.budget != null) {
        fresh.budget.setMaximum(contents.maximum());
      }
      if (removals.leases.isCounting()) {
        fresh.forEach(node -> removals.leases.retain(node.value()));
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
      if (exclusive) {
        exclusive = false;
        contents.reopen();
      }
      for (Segment<K, V> segment : locked) {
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
      // Whoever retired the contents may still hold the locks of the new ones.
      return chores == 0 || contents.isRetired()
          ? deferred
          : Deferred.join(deferred, keepUp(contents, chores, debt, due, now));
    }

    @Override
    public void close() {
      Deferred.runAll(release());
    }
  }
}
