package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.snapshot.Snapshots;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.table.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One generation of a cache's entries: the table, and the segments that guard it. Clearing or
 * replacing the cache installs another in one store. No writer touches the old one again, so
 * readers still on it, and its snapshots, see it as it was at that instant.
 */
public final class Contents<K, V> extends Table<K, V> {

  public final Snapshots<K, V> snapshots;

  /** Whether these contents stay empty, because the cache's link cannot vouch for any entry. */
  public final boolean suspended;

  /** What an overwrite of these contents puts in its {@linkplain WriterSlots slot}. */
  final int mark = WriterSlots.newMark();

  /** These two are null if the cache is unbounded. */
  final @Nullable Budget budget;

  final @Nullable SharedPolicy<K, V> policy;

  final ExpiryRules<K, V> lifetimes;
  final EntryFactory<K, V> entries;
  final Removals<K, V> removals;
  final Invalidations invalidations;
  final @Nullable SizeAdvice advice;
  final EvictionNotice.@Nullable Listener<K, V> evictionListener;

  /** Whether anybody hears of removals or counts them. */
  public final boolean reports;

  /** A power of two of them. */
  private final Segment<K, V>[] segments;

  /** Whether a thread keeps all writers out. It stays set once other contents are installed. */
  private volatile boolean closed;

  private volatile boolean retired;
  private boolean staged;

  Contents(
      Components<K, V> components,
      Sizing sizing,
      EvictionNotice.@Nullable Listener<K, V> evictionListener,
      long size,
      long maximum,
      boolean suspended) {
    super(sizing.length(size), sizing.segments());
    this.suspended = suspended;
    this.evictionListener = evictionListener;
    lifetimes = components.lifetimes();
    entries = components.entries();
    removals = components.removals();
    invalidations = components.invalidations();
    advice = components.advice();
    reports = hasRemovalConsumer() || components.stats().isEnabled();
    snapshots = new Snapshots<>(lifetimes, removals.leases, sizing.lastEpoch());
    budget = maximum == UNSET ? null : new Budget(maximum);
    policy = maximum == UNSET ? null : new SharedPolicy<>(sizing.policyBatch());
    segments = newSegments(sizing.segments());
  }

  @SuppressWarnings("unchecked")
  private Segment<K, V>[] newSegments(int count) {
    Segment<K, V>[] made = (Segment<K, V>[]) new Segment<?, ?>[count];
    for (int index = 0; index < count; index++) {
      made[index] = new Segment<>(this, index, count);
    }
    return made;
  }

  Segment<K, V> segment(int hash) {
    return segments[hash & (segments.length - 1)];
  }

  Segment<K, V>[] segments() {
    return segments;
  }

  /** Locks the segment of a hash. A writer goes through {@link Store#lock} instead. */
  @SuppressWarnings("LockNotBeforeTry") // The caller unlocks it.
  public Segment<K, V> lock(int hash) {
    Segment<K, V> segment = segment(hash);
    segment.lock();
    return segment;
  }

  /**
   * Locks the segment of a hash for a change, unless that means waiting or the contents are old.
   */
  @Nullable Segment<K, V> tryLock(int hash) {
    Segment<K, V> segment = segment(hash);
    if (!segment.tryLock()) {
      return null;
    }
    if (!retired) {
      return segment;
    }
    segment.unlock();
    return null;
  }

  /** Moves the next chunk of a resize, and returns false if there was none. */
  boolean moveChunk() {
    return isResizing() && moveChunk(new ChunkLock());
  }

  /** Locks one segment after another, and needs no memory while it holds one. */
  private final class ChunkLock implements IntFunction<Runnable>, Runnable {
    private @Nullable Segment<K, V> held;

    @Override
    public Runnable apply(int hash) {
      held = lock(hash);
      return this;
    }

    @Override
    public void run() {
      requireNonNull(held).unlock();
    }
  }

  /** Appends the next few nodes of a walk, and returns the position from which it goes on. */
  public long walk(long position, List<Node<K, V>> nodes) {
    StackRoom.require();
    Segment<K, V> segment = lock(hashAt(position));
    try {
      return collect(position, nodes);
    } finally {
      segment.unlock();
    }
  }

  /** Adds a node to contents that are not installed yet. */
  public void stage(Node<K, V> node, long now) {
    Segment<K, V> segment = segment(node.hash);
    segment.tag(node, node.tags());
    insert(node);
    segment.enter(node, null, now);
    if (policy != null && !node.isPinned()) {
      policy.reserve();
      policy.exchange(node, false);
    }
    node.unguard();
    staged = true;
  }

  /** Returns whether the contents had any node when they were installed. */
  public boolean isStaged() {
    return staged;
  }

  /** Returns whether user code gets the values that leave. */
  public boolean hasRemovalConsumer() {
    return removals.hasRemovalConsumer() || evictionListener != null;
  }

  public boolean hasEvictionListener() {
    return evictionListener != null;
  }

  /** Returns whether the node can never fit. */
  public boolean isTooHeavy(Node<K, V> node) {
    return budget != null && entries.isWeighted() && node.weight() > budget.maximum();
  }

  /** Returns the maximum, or UNSET. */
  public long maximum() {
    return budget == null ? UNSET : budget.maximum();
  }

  /** Returns the total weight of a bounded cache. */
  public long weight() {
    return Math.max(0, requireNonNull(budget).total());
  }

  /** As {@link #size}, with the remembered absences. */
  long nodes() {
    long nodes = 0;
    for (Segment<K, V> segment : segments) {
      nodes += segment.nodes();
    }
    return nodes;
  }

  /** Returns the number of values: exact under all the locks, otherwise an estimate. */
  public long size() {
    long size = 0;
    for (Segment<K, V> segment : segments) {
      size += segment.values();
    }
    return Math.max(0, size);
  }

  /**
   * Visits each entry of a bounded cache at most once, with its heat, which is highest if it has no
   * weight. The visitor runs under a lock, which is held for a few entries at a time.
   */
  public void forEachByHeat(ObjIntConsumer<Node<K, V>> visitor) {
    StackRoom.require();
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < END; nodes.clear()) {
      Segment<K, V> segment = lock(hashAt(position));
      try {

        position = collect(position, nodes);
        for (Node<K, V> node : nodes) {
          visitor.accept(
              node, node.weight() == 0 ? Integer.MAX_VALUE : requireNonNull(policy).heat(node));
        }
      } finally {
        segment.unlock();
      }
    }
  }

  /** Tells the size advice of a write. Never throws. */
  void advise(Node<K, V> node, long now) {
    try {
      if (advice != null) {
        advice.write(node, now);
      }
    } catch (VirtualMachineError e) {
      // The advice is an estimate, and the write must go on.
    }
  }

  /** Tells the eviction policy of a miss that stores nothing. Takes no lock. */
  public void noteMiss(int hash) {
    if (policy != null) {
      policy.noteMiss(hash);
    }
  }

  boolean isClosed() {
    return closed;
  }

  /**
   * Returns once no overwrite or thin lock is under way, and none can begin. Needs all the
   * segments' locks.
   */
  void close() {
    closed = true;
    WriterSlots.awaitAll(mark);
    ThinLock.inflateAll(this);
  }

  void reopen() {
    closed = retired;
  }

  boolean isRetired() {
    return retired;
  }

  void retire() {
    retired = true;
  }
}
