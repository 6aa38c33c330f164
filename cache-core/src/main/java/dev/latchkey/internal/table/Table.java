package dev.latchkey.internal.table;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Lock;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One array of {@link Buckets}. Readers take no lock. A writer holds the lock that the hash's low
 * bits choose; the array is never shorter than the locks, so a bucket and its two halves have the
 * same one.
 *
 * <p>The table doubles a chunk at a time, each moved by some inserting thread. A bucket moves in
 * three steps: its halves are put in the new array, a {@link Forward} replaces its head, and only
 * then is its chain cut in two. A reader whom the cut robs of its key thus finds the forward when
 * it looks at the head again, which it does after every miss. It never waits for the mover.
 */
public class Table<K, V> {
  /** One past the last {@link Buckets#position}. */
  public static final long END = 1L << 32;

  private static final int MAX_LENGTH = 1 << 30;

  /** Buckets moved by one insert: about 0.1 ms, and met by fewer than one insert in a thousand. */
  private static final int CHUNK = 4096;

  /** Buckets visited in one hold of a lock by {@link #collect}. */
  private static final int BATCH = 128;

  private static final VarHandle SLOT = MethodHandles.arrayElementVarHandle(Node[].class);
  private static final VarHandle CLAIMED =
      Handles.find(MethodHandles.lookup(), "claimedLength", int.class);

  /** Stands in every moved bucket, and tracks the move. */
  private static final class Forward<K, V> extends Node<K, V> {
    final Node<K, V>[] from;
    final Node<K, V>[] to;
    final AtomicInteger handedOut = new AtomicInteger();
    final AtomicInteger moved = new AtomicInteger();

    Forward(Node<K, V>[] from) {
      super(-2, null, null);
      this.from = from;
      this.to = newSlots(2 * from.length);
    }
  }

  private final Lock[] locks;
  private volatile Node<K, V>[] slots;
  private volatile @Nullable Forward<K, V> move;

  /** The length of the array that exists or is being allocated; elects one thread to allocate. */
  @SuppressWarnings("UnusedVariable") // Read through CLAIMED.
  private volatile int claimedLength;

  /** Creates a table with room for {@code capacity} nodes, guarded by a power of two of locks. */
  public Table(Lock[] locks, long capacity) {
    int length = locks.length;
    while (length < MAX_LENGTH && length - length / 4 < capacity) {
      length *= 2;
    }
    this.locks = locks;
    this.slots = newSlots(length);
    this.claimedLength = length;
  }

  /** Returns the key's node or null. Without the lock, the node may be dead by now. */
  public final @Nullable Node<K, V> find(int hash, Object key) {
    Node<K, V>[] array = slots;
    Node<K, V> node = findInChain(array, hash, key);
    return node != null ? node : findBeyondChain(array, hash, key);
  }

  /** Returns the present array, for {@link #findInChain}. */
  public final Node<K, V>[] slots() {
    return slots;
  }

  /** As {@link #find}, but may miss a key that is in a tree, or whose bucket has moved on. */
  public static <K, V> @Nullable Node<K, V> findInChain(Node<K, V>[] array, int hash, Object key) {
    return Buckets.findInChain(head(array, hash), hash, key);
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
      Node<K, V> node = findInChain(array, hash, key);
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

  /** Returns whether to {@link #grow}, given the number of nodes under one of the locks. */
  public final boolean wantsToGrow(int nodesUnderOneLock) {
    int length = slots.length;
    // Three quarters full, plus slack so that the fullest lock does not speak for a small table.
    long estimate = (long) nodesUnderOneLock * locks.length;
    return move != null || (estimate > length - length / 4 + locks.length && length < MAX_LENGTH);
  }

  /**
   * Starts doubling if nobody has, and moves one chunk. The caller holds none of the locks.
   *
   * @param nodes the true count, in case colliding keys have crowded under one lock
   */
  public final void grow(LongSupplier nodes) {
    Node<K, V>[] array = slots;
    if (move == null
        && array.length < MAX_LENGTH
        && nodes.getAsLong() > array.length / 2
        && CLAIMED.compareAndSet(this, array.length, 2 * array.length)) {
      try {
        move = new Forward<>(array);
      } catch (OutOfMemoryError e) {
        claimedLength = array.length; // Longer chains still work, and a later insert tries again.
      }
    }
    moveChunk();
  }

  /** Moves the next chunk of a doubling, and returns false if there was none. */
  public final boolean moveChunk() {
    Forward<K, V> forward = move;
    if (forward == null || forward.handedOut.get() >= forward.from.length) {
      return false;
    }
    int length = forward.from.length;
    int start = forward.handedOut.getAndAdd(CHUNK);
    if (start >= length) {
      return false;
    }
    int end = Math.min(length, start + CHUNK);
    for (int stripe = 0; stripe < locks.length; stripe++) {
      locks[stripe].lock();
      try {
        for (int index = start + stripe; index < end; index += locks.length) {
          split(forward, index);
        }
      } finally {
        locks[stripe].unlock();
      }
    }
    if (forward.moved.addAndGet(end - start) == length) {
      move = null; // First, since the next doubling can begin as soon as slots changes.
      slots = forward.to;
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
      low = tree.half(bit, 0);
      high = tree.half(bit, bit);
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

  /** Returns the index of the lock that guards a position. */
  public final int lockIndex(long position) {
    return Integer.reverse((int) position) & (locks.length - 1);
  }

  /**
   * Appends the nodes of a short range of positions that begins at {@code from}, and returns its
   * end. Needs the lock at {@link #lockIndex}. A walk from 0 to {@link #END} meets each key at most
   * once, however the table grows meanwhile, and may even go on in another table.
   */
  public final long collect(long from, List<Node<K, V>> nodes) {
    Node<K, V>[] array = slots;
    long span = END / array.length;
    long position = from - from % span;
    long end = Math.min(position + BATCH * span, (from | (END / locks.length - 1)) + 1);
    int before = nodes.size();
    for (; position < end; position += span) {
      collect(array, Integer.reverse((int) position), nodes);
    }
    if (from % span != 0) {
      nodes.subList(before, nodes.size()).removeIf(node -> Buckets.position(node.hash) < from);
    }
    return end;
  }

  private static <K, V> void collect(Node<K, V>[] array, int index, List<Node<K, V>> nodes) {
    Node<K, V> head = head(array, index);
    if (head instanceof Forward<K, V> forward) {
      collect(forward.to, index, nodes);
      collect(forward.to, index + array.length, nodes);
    } else {
      Buckets.collect(head, nodes);
    }
  }

  /** Acquire, paired with the release in {@link #replaceHead}: the node is seen fully built. */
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
  public static <K, V> Node<K, V>[] newSlots(int length) {
    return (Node<K, V>[]) new Node<?, ?>[length];
  }
}
