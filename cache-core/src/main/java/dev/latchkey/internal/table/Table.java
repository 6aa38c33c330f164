package dev.latchkey.internal.table;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * One array of {@link Buckets}. Readers take no lock. A writer holds the lock that the hash's low
 * bits choose. The array must never be shorter than the locks are many, so that a bucket and its
 * two halves have the same one.
 *
 * <p>The table doubles a chunk at a time, each moved by some inserting thread. A bucket moves in
 * three steps: its halves are put in the new array, a {@link Forward} replaces its head, and only
 * then is its chain cut in two. A reader whom the cut robs of its key thus finds the forward when
 * it looks at the head again, which it does after every miss. It never waits for the mover.
 *
 * <p>It shrinks by chunks too. The buckets that become one are joined and put in the new array, and
 * then each head is replaced by the forward.
 */
public class Table<K, V> {
  /** One past the last {@link Buckets#position}. */
  public static final long END = 1L << 32;

  private static final int MAX_LENGTH = 1 << 30;

  /** Buckets moved by one write: about 0.1 ms, and met by fewer than one insert in a thousand. */
  private static final int CHUNK = 4096;

  /** The most buckets that become one. A table that is longer still shrinks again afterwards. */
  private static final int MAX_JOINED = 16;

  /** Buckets visited in one hold of a lock by a walk. */
  private static final int BATCH = 128;

  private static final VarHandle SLOT = MethodHandles.arrayElementVarHandle(Node[].class);
  private static final VarHandle SETTLED =
      Handles.find(MethodHandles.lookup(), "settled", Node[].class);

  /** Stands in every moved bucket, and tracks the move. */
  private static final class Forward<K, V> extends Node<K, V> {
    final Node<K, V>[] from;
    final Node<K, V>[] to;

    // Both count buckets of the shorter array.
    final AtomicInteger handedOut = new AtomicInteger();
    final AtomicInteger moved = new AtomicInteger();

    Forward(Node<K, V>[] from, int length) {
      super(-2, null, null);
      this.from = from;
      this.to = newSlots(length);
    }
  }

  private final int maxLocks;
  private volatile Node<K, V>[] slots;
  private volatile @Nullable Forward<K, V> move;

  /** The array, or null during a resize. Clearing it elects the one thread that starts one. */
  private volatile Node<K, V> @Nullable [] settled;

  /** Creates a table that will be guarded by at most {@code maxLocks}. Both are powers of two. */
  public Table(int length, int maxLocks) {
    this.maxLocks = maxLocks;
    this.slots = newSlots(length);
    this.settled = slots;
  }

  /** Returns the length at which this many nodes fill at most three quarters. */
  public static int lengthFor(long nodes) {
    int length = 1;
    while (length < MAX_LENGTH && length - length / 4 < nodes) {
      length *= 2;
    }
    return length;
  }

  public final int length() {
    return slots.length;
  }

  /** Returns the key's node or null. Without the lock, the node may be dead by now. */
  public final @Nullable Node<K, V> find(int hash, Object key) {
    Node<K, V>[] array = slots;
    Node<K, V> node = Buckets.findInChain(head(array, hash), hash, key);
    return node != null ? node : findBeyondChain(array, hash, key);
  }

  /** As {@link #find}, but cheap for any key: it may miss one that is in a tree or being moved. */
  public final @Nullable Node<K, V> guess(int hash, Object key) {
    return Buckets.findInChain(head(slots, hash), hash, key);
  }

  private @Nullable Node<K, V> findBeyondChain(Node<K, V>[] searched, int hash, Object key) {
    for (Node<K, V>[] array = searched; ; ) {
      Node<K, V> head = head(array, hash);
      if (head == null || head.hash >= 0) {
        return null;
      }
      if (!(head instanceof Forward<K, V> forward)) {
        return Buckets.find(head, hash, key);
      }
      array = forward.to;
      Node<K, V> node = Buckets.findInChain(head(array, hash), hash, key);
      if (node != null) {
        return node;
      }
    }
  }

  /** Links a node whose key is absent. Needs its lock. */
  public final void insert(Node<K, V> node) {
    Node<K, V>[] array = arrayFor(node.hash);
    Node<K, V> head = head(array, node.hash);
    replaceHead(array, node.hash, head, Buckets.insert(head, node));
  }

  /** Unlinks a member. Needs its lock, and never throws. */
  public final void remove(Node<K, V> node) {
    Node<K, V>[] array = arrayFor(node.hash);
    Node<K, V> head = head(array, node.hash);
    replaceHead(array, node.hash, head, Buckets.remove(head, node));
  }

  private Node<K, V>[] arrayFor(int hash) {
    Node<K, V>[] array = slots;
    while (head(array, hash) instanceof Forward<K, V> forward) {
      array = forward.to;
    }
    return array;
  }

  /** Returns whether buckets are being moved to another array. */
  public final boolean isResizing() {
    return move != null;
  }

  /** Starts doubling if the table is too short for this many nodes, and nobody else has. */
  public final void growFor(long nodes) {
    Node<K, V>[] array = slots;
    if (array.length < lengthFor(nodes)) {
      resize(array, 2 * array.length);
    }
  }

  /** Starts shrinking towards this length, unless a resize is under way. */
  public final void shrinkTo(int length) {
    Node<K, V>[] array = slots;
    if (length < array.length) {
      resize(array, Math.max(length, array.length / MAX_JOINED));
    }
  }

  private void resize(Node<K, V>[] array, int length) {
    if (settled == array && SETTLED.compareAndSet(this, array, (Node<?, ?>[]) null)) {
      try {
        move = new Forward<>(array, length);
      } catch (OutOfMemoryError e) {
        settled = array; // The present array still works, and a later write tries again.
      }
    }
  }

  /**
   * Moves the next chunk of a resize, and returns false if there was none. The caller holds none of
   * the locks.
   *
   * @param locker takes the lock of a hash, and returns what releases it
   */
  public final boolean moveChunk(IntFunction<Runnable> locker) {
    Forward<K, V> forward = move;
    if (forward == null) {
      return false;
    }
    int length = Math.min(forward.from.length, forward.to.length);
    int chunk = CHUNK / (forward.from.length / length);
    int start = forward.handedOut.get() < length ? forward.handedOut.getAndAdd(chunk) : length;
    if (start >= length) {
      return false;
    }
    int end = Math.min(length, start + chunk);
    int stride = Math.min(length, maxLocks);
    int moved = 0;
    try {
      for (int first = start; first < Math.min(end, start + stride); first++) {
        Runnable unlock = locker.apply(first);
        try {
          for (int index = first; index < end; index += stride) {
            moved += moveBucket(forward, index) ? 1 : 0;
          }
        } finally {
          unlock.run();
        }
      }
    } catch (Throwable t) {
      forward.handedOut.set(0); // Later movers go round again, and skip what has been moved.
      throw t;
    } finally {
      if (moved > 0 && forward.moved.addAndGet(moved) == length) {
        slots = forward.to;
        move = null;
        settled = forward.to;
      }
    }
    return true;
  }

  /** Returns false if the bucket has been moved already. If it throws, nothing has changed. */
  private static <K, V> boolean moveBucket(Forward<K, V> forward, int index) {
    if (head(forward.from, index) == forward) {
      return false;
    }
    if (forward.to.length > forward.from.length) {
      split(forward, index);
    } else {
      join(forward, index);
    }
    return true;
  }

  private static <K, V> void split(Forward<K, V> forward, int index) {
    int bit = forward.from.length;
    Node<K, V> head = head(forward.from, index);
    Node<K, V> lastLow = null;
    Node<K, V> low;
    Node<K, V> high = head;
    if (head instanceof Tree<K, V> tree) {
      low = tree.part(bit, 0);
      high = tree.part(bit, bit);
    } else {
      while (high != null && (high.hash & bit) == 0) {
        lastLow = high;
        high = high.next();
      }
      low = lastLow == null ? null : head;
    }
    replaceHead(forward.to, index, null, low);
    replaceHead(forward.to, index + bit, null, high);
    replaceHead(forward.from, index, head, forward);
    if (lastLow != null && high != null) {
      // Release, after the forward: a reader that sees the cut also sees the forward.
      lastLow.setNext(null);
    }
  }

  /** Moves the buckets that become one. */
  private static <K, V> void join(Forward<K, V> forward, int index) {
    List<Node<K, V>> nodes = new ArrayList<>();
    long start = Buckets.position(index);
    long end = start + END / forward.to.length;
    for (long position = start; position < end; position += END / forward.from.length) {
      Buckets.collect(head(forward.from, hashAt(position)), nodes);
    }
    replaceHead(forward.to, index, null, Buckets.join(nodes));
    for (int each = index; each < forward.from.length; each += forward.to.length) {
      replaceHead(forward.from, each, null, forward);
    }
  }

  /** Returns a hash that chooses the same lock as the nodes at a position. */
  public static int hashAt(long position) {
    return Integer.reverse((int) position);
  }

  /**
   * Appends the nodes of a short range of positions that begins at {@code from}, and returns its
   * end. Needs the lock for {@link #hashAt}. A walk from 0 to {@link #END} meets each key at most
   * once, however the table is resized meanwhile, and may even go on in another table.
   */
  public final long collect(long from, List<Node<K, V>> nodes) {
    int length = slots.length;
    long batchEnd = from - from % (END / length) + BATCH * (END / length);
    long end = Math.min(batchEnd, (from | (END / Math.min(length, maxLocks) - 1)) + 1);
    collect(from, end, nodes);
    return end;
  }

  /** Appends the nodes whose hash, masked by {@code count - 1}, is that of {@code hash}. */
  public final void collect(int hash, int count, List<Node<K, V>> nodes) {
    long from = Buckets.position(hash & (count - 1));
    collect(from, from + END / count, nodes);
  }

  private void collect(long from, long to, List<Node<K, V>> nodes) {
    Node<K, V>[] array = slots;
    long span = END >>> Integer.numberOfTrailingZeros(array.length);
    int before = nodes.size();
    for (long position = from & -span; position < to; position += span) {
      collect(array, hashAt(position), nodes);
    }
    if (((from | to) & (span - 1)) != 0) {
      nodes
          .subList(before, nodes.size())
          .removeIf(
              node -> Buckets.position(node.hash) < from || Buckets.position(node.hash) >= to);
    }
  }

  private static <K, V> void collect(Node<K, V>[] array, int index, List<Node<K, V>> nodes) {
    Node<K, V> head = head(array, index);
    if (!(head instanceof Forward<K, V> forward)) {
      Buckets.collect(head, nodes);
    } else if (forward.to.length > array.length) {
      collect(forward.to, index, nodes);
      collect(forward.to, index + array.length, nodes);
    } else if (head(forward.to, index) != null) {
      int before = nodes.size();
      collect(forward.to, index, nodes);
      nodes
          .subList(before, nodes.size())
          .removeIf(node -> ((node.hash ^ index) & (array.length - 1)) != 0);
    }
  }

  /** Visits every node. Needs all the locks. */
  public final void forEach(Consumer<Node<K, V>> visitor) {
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < END; nodes.clear()) {
      position = collect(position, nodes);
      nodes.forEach(visitor);
    }
  }

  /**
   * Acquire, paired with the release in {@link #replaceHead}: the node is seen fully built. The
   * volatile read that gave the array keeps this one from being hoisted or passing a fence.
   */
  private static <K, V> @Nullable Node<K, V> head(Node<K, V>[] array, int hash) {
    // A fence rather than SLOT.getAcquire, whose result would need a cast on every hit.
    Node<K, V> head = array[hash & (array.length - 1)];
    VarHandle.acquireFence();
    return head;
  }

  private static <K, V> void replaceHead(
      Node<K, V>[] array, int hash, @Nullable Node<K, V> old, @Nullable Node<K, V> head) {
    if (head != old) {
      SLOT.setRelease(array, hash & (array.length - 1), head);
    }
  }

  @SuppressWarnings("unchecked")
  private static <K, V> Node<K, V>[] newSlots(int length) {
    return (Node<K, V>[]) new Node<?, ?>[length];
  }
}
