package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.Budget;
import dev.latchkey.internal.eviction.Lanes;
import dev.latchkey.internal.expiry.Alarm;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.expiry.TimerWheel;
import dev.latchkey.internal.snapshot.History;
import dev.latchkey.internal.stats.Stats;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A cache's state, and the steps that every write takes:
 *
 * <ol>
 *   <li><b>Draft</b>, under no lock: ask the ticker, weigher, expiry and tags ({@link Drafts}).
 *   <li><b>Edit</b>, under the key's {@link Stripe}: change the entry ({@link Editor}), overtake
 *       the work in its {@link Claim}, and note what remains in a {@link Change}.
 *   <li><b>Settle</b>, one lock at a time: sweep, evict and grow the table.
 *   <li><b>Announce</b>, under no lock: resume held-up loads, tell the scheduler and the listener.
 * </ol>
 *
 * <p>Only the first and last run user code, apart from keys' {@code equals} and {@code compareTo}.
 * Readers take no part, and no lock.
 *
 * <p>Lock order: key locks, then stripes by index, then passes, then an eviction lane. Nobody waits
 * for a key lock or a load while holding a stripe.
 */
public final class Store<K, V> {

  public final Stats stats;
  public final Lifetimes<K, V> lifetimes;
  public final Drafts<K, V> drafts;
  public final Editor<K, V> editor;
  public final Reader<K, V> reader;
  public final Stripe<K, V>[] stripes;
  public final Broadcast<K> broadcast = new Broadcast<>();

  /** Whether the next contents are to store nothing. Changed under all the stripes' locks. */
  public volatile boolean suspended;

  /** Null if every write has to go the general way. */
  public final @Nullable Shortcuts<K, V> shortcuts;

  final Sweeper<K, V> sweeper;
  private final Bypass bypass;
  private final Evictor<K, V> evictor;
  private final @Nullable Notifier<K, V> notifier;
  private final @Nullable Alarm alarm;
  private final int initialCapacity;
  private final int lastEpoch;

  /** Replaced only under all the stripes' locks. */
  private volatile Contents<K, V> contents;

  private final Front<K, V> front;

  public Store(Settings<K, V> settings, Front<K, V> front) {
    this.front = front;
    stats = new Stats(settings.recordStats);
    lifetimes = new Lifetimes<>(settings);
    drafts = new Drafts<>(settings, lifetimes);
    editor = new Editor<>(lifetimes, drafts, stats, settings.listener != null);
    stripes = Stripe.newArray(settings.stripes);
    notifier =
        settings.listener == null ? null : new Notifier<>(settings.listener, settings.executor);
    initialCapacity =
        settings.maximum == UNSET || drafts.isWeighted()
            ? settings.initialCapacity
            : (int) Math.min(settings.initialCapacity, settings.maximum);
    lastEpoch = settings.lastEpoch;
    contents = newContents(0, settings.maximum);
    showContents();
    boolean simple = drafts.isPlain() && settings.listener == null;
    bypass = new Bypass(simple, stripes.length);
    shortcuts = simple ? new Shortcuts<>(this, bypass) : null;
    reader = new Reader<>(this);
    sweeper = new Sweeper<>(this);
    evictor = new Evictor<>(this);
    alarm = settings.scheduler == null ? null : new Alarm(settings.scheduler, this::cleanUp);
  }

  public Contents<K, V> contents() {
    return contents;
  }

  /** Returns whether the change is to the present contents. Stable under any stripe's lock. */
  public boolean isCurrent(Change<K, V> change) {
    return change.contents == contents;
  }

  public int stripeIndex(int hash) {
    return hash & (stripes.length - 1);
  }

  public Stripe<K, V> stripe(int hash) {
    return stripes[stripeIndex(hash)];
  }

  /** Runs a step under the locks of the chosen stripes. */
  public <T> T locked(BitSet chosen, Supplier<T> step) {
    int next = chosen.nextSetBit(0);
    try {
      for (; next >= 0; next = chosen.nextSetBit(next + 1)) {
        stripes[next].lock();
      }
      return step.get();
    } finally {
      int held = chosen.previousSetBit(next < 0 ? stripes.length : next - 1);
      for (; held >= 0; held = chosen.previousSetBit(held - 1)) {
        stripes[held].unlock();
      }
    }
  }

  /** Runs a step while no other write is in its edit step. */
  public <T> T exclusively(Supplier<T> step) {
    BitSet all = new BitSet(stripes.length);
    all.set(0, stripes.length);
    return locked(all, () -> bypass.excluding(step));
  }

  /** Makes a stripe's lock keep out every write of its keys, from now on; see {@link Bypass}. */
  public void requireStripes() {
    if (bypass.isOpen()) {
      bypass.close();
    }
  }

  /** Appends the next few nodes of a walk, and returns the position from which it goes on. */
  public long collect(Contents<K, V> of, long position, List<Node<K, V>> nodes) {
    Stripe<K, V> stripe = stripes[of.lockIndex(position)];
    stripe.lock();
    try {
      return of.collect(position, nodes);
    } finally {
      stripe.unlock();
    }
  }

  /** Returns the number of values: exact under all the locks, otherwise an estimate. */
  public long size() {
    long size = 0;
    for (Stripe<K, V> stripe : stripes) {
      size += stripe.nodes - stripe.markers;
    }
    // These are plain reads, which a caller's loop must not be able to keep.
    VarHandle.acquireFence();
    return Math.max(0, size);
  }

  public boolean hasGates() {
    return front.hasGates();
  }

  /** Brings a claim's gate up to date with its work. Needs the stripe's lock. */
  public void updateGate(Claim<K, V> claim) {
    Work<K, V> gate = null;
    if (claim.followUp != null && claim.followUp.readersWait) {
      gate = claim.followUp;
    } else if (claim.running != null && claim.running.readersWait) {
      gate = claim.running;
    }
    Work<K, V> old = claim.gate;
    if (gate != old) {
      claim.gate = gate;
      if (gate == null || old == null) {
        front.countGates(gate == null ? -1 : 1);
      }
    }
  }

  /**
   * Frees the key of its running work, in favour of the follow-up. Call it after storing the
   * result, since readers stop waiting here.
   */
  public void detach(Stripe<K, V> stripe, Work<K, V> work, Change<K, V> change) {
    Claim<K, V> claim = work.claim;
    claim.setRunning(claim.followUp);
    claim.followUp = null;
    updateGate(claim);
    work.markDetached(change);
    change.resumeLater(claim.proceed());
    stripe.dropIfIdle(claim);
  }

  /** As {@link #detach}, for work that {@linkplain Work#isAlone is alone}. */
  public void detachAlone(Stripe<K, V> stripe, Work<K, V> work) {
    work.claim.setRunning(null);
    updateGate(work.claim);
    work.markDetached();
    stripe.dropIfIdle(work.claim);
  }

  /** Makes an explicit change beat all the work on its key. Call it after changing the entry. */
  public void overtake(
      Stripe<K, V> stripe, @Nullable Claim<K, V> claim, Work.Fate fate, Change<K, V> change) {
    for (Work<K, V> work; claim != null && (work = claim.running) != null; ) {
      work.fate = fate;
      change.resumeLater(work.unblock() ? work : null);
      detach(stripe, work, change);
    }
  }

  /** Gives one key a value, as the whole of a change. Needs the stripe's lock. */
  public void assignAlone(
      Stripe<K, V> stripe, Node<K, V> node, V value, Draft draft, Change<K, V> change) {
    editor.assign(stripe, node, value, draft, change);
    evictor.evictAtOnce(stripe, change);
  }

  /** Settles a change and announces it. */
  public void finish(Change<K, V> change) {
    try {
      settle(change);
    } finally {
      announce(change);
    }
  }

  /** Brings the cache back within its bound. Runs no user code. */
  public void settle(Change<K, V> change) {
    if (change.untimed) {
      return;
    }
    if (lifetimes.isTimed()) {
      sweeper.assist(change); // First, so that expired entries leave before current ones.
    }
    evictor.settle(change);
    if (change.crowded) {
      change.contents.grow(() -> Arrays.stream(stripes).mapToLong(stripe -> stripe.nodes).sum());
      followGrowth();
    }
  }

  private void followGrowth() {
    if (!lifetimes.readsMoveDeadlines() && !front.shows(contents)) {
      exclusively(this::showContents);
    }
  }

  private Front<K, V> showContents() {
    if (!lifetimes.readsMoveDeadlines()) {
      front.show(contents);
    }
    return front;
  }

  /** Lets the work that a change has unblocked go on: the first part of announcing it. */
  public void resume(Change<K, V> change) {
    List<Work<K, V>> unblocked = change.unblocked;
    if (unblocked != null) {
      change.unblocked = null;
      unblocked.forEach(Work::resume);
    }
  }

  /** Runs the user code that a change calls for. Never throws. */
  public void announce(Change<K, V> change) {
    resume(change);
    if (change.signals != null) {
      change.signals.forEach(signal -> signal.complete(null));
    }
    if (alarm != null && change.due != TimerWheel.NEVER) {
      alarm.setFor(change.due, change.now);
    }
    if (notifier != null && change.removals != null) {
      notifier.deliver(change.removals);
    }
  }

  public void cleanUp() {
    sweeper.sweepAll(lifetimes.now());
    for (boolean more = true; more; ) {
      more = contents.moveChunk();
    }
    followGrowth();
  }

  /** Returns the maximum, or UNSET. */
  public long maximum() {
    Budget budget = contents.budget;
    return budget == null ? UNSET : budget.maximum();
  }

  /** Sets a bounded cache's maximum, and evicts down to it. */
  public void setMaximum(long maximum) {
    long now = lifetimes.now();
    Change<K, V> change =
        exclusively(
            () -> {
              setMaximum(contents, maximum);
              return new Change<>(contents, 0, now);
            });
    finish(change);
    fitLanes(change.contents);
  }

  private static void setMaximum(Contents<?, ?> contents, long maximum) {
    if (contents.budget != null) {
      contents.budget.setMaximum(maximum);
    }
    if (contents.trays != null) {
      contents.trays.empty();
    }
  }

  /** Suits the eviction lanes to a maximum that has changed. */
  public void fitLanes(Contents<K, V> of) {
    if (of.lanes != null && of.budget != null) {
      of.lanes.setMaximum(of.budget.maximum());
    }
  }

  /** Returns empty contents for {@link #install}, with room for {@code entries}. */
  public Contents<K, V> newContents(long entries, long maximum) {
    return new Contents<>(
        stripes,
        Math.max(initialCapacity, entries),
        new History<>(lifetimes, stripes.length, lastEpoch),
        maximum == UNSET ? null : new Budget(maximum),
        maximum == UNSET ? null : new Lanes<>(stripes.length, drafts.isWeighted(), maximum),
        suspended);
  }

  /** Returns private stripes in which to fill new contents. */
  public Stripe<K, V>[] newStaging() {
    return Stripe.newArray(stripes.length);
  }

  /**
   * Makes the change's contents the present ones, and returns the old. Needs all the locks. The
   * caller overtakes the claims next.
   */
  public Contents<K, V> install(Change<K, V> change, Stripe<K, V>[] staging) {
    Contents<K, V> old = contents;
    setMaximum(change.contents, maximum());
    for (int i = 0; i < stripes.length; i++) {
      stripes[i].adopt(staging[i]);
    }
    front.hide(); // Or one read could see the new contents, and the next the old.
    contents = change.contents;
    showContents();
    return old;
  }
}
