package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.EvictionPolicy;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.snapshot.Snapshots;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.table.Table;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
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
  private static final VarHandle CLOSURES =
      Handles.find(MethodHandles.lookup(), "closures", int.class);

  public final Snapshots<K, V> snapshots;

  /** Whether these contents stay empty, because the cache's link cannot vouch for any entry. */
  public final boolean suspended;

  /** What an overwrite of these contents puts in its {@linkplain WriterSlots slot}. */
  final int mark = WriterSlots.newMark();

  /** Null if the cache is unbounded. */
  final @Nullable Budget budget;

  final Lifetimes<K, V> lifetimes;
  final Entries<K, V> entries;
  final Removals<K, V> removals;
  final Invalidations invalidations;
  final @Nullable SizeAdvice advice;
  final EvictionNotice.@Nullable Listener<K, V> evictionListener;

  /** Whether anybody hears of removals or counts them. */
  public final boolean reports;

  /** A power of two of them. Replaced only under all their locks. */
  private volatile Segment<K, V>[] segments;

  /** The segments' policies, for misses that take no lock and should stay off its cache line. */
  private volatile List<EvictionPolicy<K, V>> policies = List.of();

  /**
   * How many threads keep all writers out. That can be two, since one who has replaced the segments
   * holds only the old ones. It stays above zero once other contents are installed.
   */
  @SuppressWarnings("UnusedVariable") // Written through CLOSURES.
  private volatile int closures;

  private volatile boolean retired;
  private boolean staged;

  Contents(
      Parts<K, V> parts,
      Sizing sizing,
      EvictionNotice.@Nullable Listener<K, V> evictionListener,
      long size,
      int segmentCount,
      long maximum,
      boolean suspended) {
    super(Math.max(segmentCount, sizing.length(size)), sizing.maxSegments());
    this.suspended = suspended;
    this.evictionListener = evictionListener;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    removals = parts.removals();
    invalidations = parts.invalidations();
    advice = parts.advice();
    reports = isHeard() || parts.stats().isEnabled();
    snapshots = new Snapshots<>(lifetimes, removals.leases, sizing.lastEpoch());
    budget = maximum == UNSET ? null : new Budget(maximum);
    segments = newSegments(segmentCount);
    policies = policiesOf(segments);
  }

  @SuppressWarnings("unchecked")
  private Segment<K, V>[] newSegments(int count) {
    Segment<K, V>[] made = (Segment<K, V>[]) new Segment<?, ?>[count];
    Arrays.setAll(made, index -> new Segment<>(this, index, count));
    return made;
  }

  private List<EvictionPolicy<K, V>> policiesOf(Segment<K, V>[] all) {
    return budget == null
        ? List.of()
        : Arrays.stream(all).map(segment -> requireNonNull(segment.policy)).toList();
  }

  Segment<K, V>[] segments() {
    return segments;
  }

  /** Locks the segment of a hash. A writer goes through {@link Store#lock} instead. */
  @SuppressWarnings("LockNotBeforeTry") // The caller unlocks it.
  public Segment<K, V> lock(int hash) {
    while (true) {
      Segment<K, V>[] all = segments;
      Segment<K, V> segment = all[hash & (all.length - 1)];
      segment.lock();
      if (all == segments) {
        return segment;
      }
      segment.unlock();
    }
  }

  /**
   * Locks the segment of a hash for a change, unless that means waiting or the contents are old.
   */
  @Nullable Segment<K, V> tryLock(int hash) {
    Segment<K, V>[] all = segments;
    Segment<K, V> segment = all[hash & (all.length - 1)];
    if (!segment.tryLock()) {
      return null;
    }
    if (all == segments && !retired) {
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
    Segment<K, V> segment = segments[node.hash & (segments.length - 1)];
    segment.makeRoom(node, node.tags());
    insert(node);
    segment.enter(node, now);
    node.unguard();
    staged = true;
  }

  /** Returns whether the contents had any node when they were installed. */
  public boolean isStaged() {
    return staged;
  }

  /** Returns whether user code gets the values that leave. */
  public boolean isHeard() {
    return removals.isHeard() || evictionListener != null;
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
        EvictionPolicy<K, V> policy = requireNonNull(segment.policy);
        position = collect(position, nodes);
        for (Node<K, V> node : nodes) {
          visitor.accept(node, node.weight() == 0 ? Integer.MAX_VALUE : policy.heat(node));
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
    List<EvictionPolicy<K, V>> all = policies;
    if (!all.isEmpty()) {
      all.get(hash & (all.size() - 1)).noteMiss(hash);
    }
  }

  /**
   * Divides the entries among another number of segments. Needs all the present ones' locks. If it
   * throws, nothing has changed.
   */
  void resegment(int count, long now) {
    Segment<K, V>[] old = segments;
    Segment<K, V>[] next = newSegments(count);
    // The policies are quicker to visit than a table that was made for far more entries.
    boolean byPolicy =
        budget != null && Arrays.stream(old).allMatch(each -> each.evictable() == each.nodes());
    if (!byPolicy) {
      forEach(node -> next[node.hash & (count - 1)].adopt(node, now));
    }
    for (Segment<K, V> segment : old) {
      EvictionPolicy<K, V> from = segment.policy;
      if (from != null) {
        from.forEach(
            node -> {
              Segment<K, V> to = next[node.hash & (count - 1)];
              requireNonNull(to.policy).adopt(from, node);
              if (byPolicy) {
                to.adopt(node, now);
              }
            });
      }
    }
    List<EvictionPolicy<K, V>> nextPolicies = policiesOf(next);
    ClaimSet.prepareMove(old, next).run();
    policies = nextPolicies;
    segments = next;
  }

  boolean isClosed() {
    return closures > 0;
  }

  /**
   * Returns once no overwrite or thin lock is under way, and none can begin. Needs all the
   * segments' locks.
   */
  void close() {
    CLOSURES.getAndAdd(this, 1);
    WriterSlots.awaitAll(mark);
    ThinLock.inflateAll(this);
  }

  void reopen() {
    CLOSURES.getAndAdd(this, retired ? 0 : -1);
  }

  boolean isRetired() {
    return retired;
  }

  void retire() {
    retired = true;
  }
}
