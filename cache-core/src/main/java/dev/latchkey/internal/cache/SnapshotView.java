package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Snapshot;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.snapshot.History;
import dev.latchkey.internal.snapshot.UndoLog;
import dev.latchkey.internal.snapshot.UndoLog.Saved;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.table.Buckets;
import dev.latchkey.internal.table.Table;
import java.util.AbstractSet;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Reads a snapshot: the table's nodes that are unchanged since it was taken, and its undo log for
 * the rest. Each look at the table holds one stripe's lock, under which a key is in exactly one of
 * the two. The work of searching the log falls on the snapshot's readers, never on writers.
 */
final class SnapshotView<K, V> extends ReadOnlyMap<K, V> implements Snapshot<K, V> {
  /** All that an open snapshot holds; closing it lets go. */
  private final class Source {
    final Store<K, V> store;
    final Contents<K, V> contents;
    final UndoLog<K, V> log;

    /** The log by key, filled as lookups need it, and how far in each stripe's list. */
    final Map<K, V> saved = new ConcurrentHashMap<>();

    final AtomicReferenceArray<@Nullable Saved<K, V>> indexed;

    Source(Store<K, V> store, UndoLog<K, V> log) {
      this.store = store;
      this.contents = store.contents();
      this.log = log;
      this.indexed = new AtomicReferenceArray<>(store.stripes.length);
    }

    /** Returns the node's value if the snapshot takes it from there. Needs the node's lock. */
    @Nullable V unchangedValue(@Nullable Node<K, V> node) {
      if (node == null || !log.isUnchanged(node)) {
        return null;
      }
      V value = store.lifetimes.valueAt(node, log.time);
      if (value == null && store.lifetimes.readsMoveDeadlines()) {
        // A slow reader could yet prolong it, so settle the question once and for all.
        contents.history.preserve(node);
      }
      return value;
    }

    /** Racing readers may index the same links, but none records progress it has not made. */
    void index(int stripe, @Nullable Saved<K, V> newest) {
      Saved<K, V> known = indexed.get(stripe);
      for (var link = newest; link != null && link != known; link = link.older) {
        saved.putIfAbsent(link.key, link.value);
      }
      indexed.compareAndSet(stripe, known, newest);
    }
  }

  private final History.Registration<K, V> registration;
  private volatile @Nullable Source source;

  /** Negative until counted, where entries may have expired without being removed. */
  private volatile long size;

  /** Needs all the stripes' locks. */
  private SnapshotView(Store<K, V> store, long now) {
    History.Opened<K, V> opened = store.contents().history.open(store.contents(), now);
    registration = opened.registration();
    source = new Source(store, opened.log());
    size = store.lifetimes.isTimed() ? -1 : store.size();
  }

  static <K, V> Snapshot<K, V> of(Store<K, V> store) {
    long now = store.lifetimes.now();
    return store.exclusively(() -> new SnapshotView<>(store, now));
  }

  @Override
  public void close() {
    source = null;
    registration.clear();
  }

  @Override
  void checkReadable() {
    open();
  }

  private Source open() {
    Source open = source;
    if (open == null) {
      throw new IllegalStateException("The snapshot is closed");
    }
    return open;
  }

  @Override
  public @Nullable V get(Object key) {
    Source from = open();
    int hash = Hashing.of(key);
    int index = from.store.stripeIndex(hash);
    Saved<K, V> newest;
    V value;
    Stripe<K, V> stripe = from.store.stripes[index];
    stripe.lock();
    try {
      value = from.unchangedValue(from.contents.find(hash, key));
      newest = from.log.newest(index);
    } finally {
      stripe.unlock();
    }
    if (value == null) {
      from.index(index, newest);
      value = from.saved.get(key);
    }
    open(); // Writers stop saving once it is closed, so an answer from after that may be wrong.
    return value;
  }

  @Override
  public boolean containsKey(Object key) {
    return get(key) != null;
  }

  @Override
  public int size() {
    open();
    if (size < 0) {
      long count = 0;
      for (Entries entries = new Entries(); entries.hasNext(); entries.next()) {
        count++;
      }
      size = count;
    }
    return (int) Math.min(size, Integer.MAX_VALUE);
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    open();
    return Collections.unmodifiableSet(entries());
  }

  private Set<Entry<K, V>> entries() {
    return new AbstractSet<>() {
      @Override
      public int size() {
        return SnapshotView.this.size();
      }

      @Override
      public Iterator<Entry<K, V>> iterator() {
        open();
        return new Entries();
      }

      @Override
      public boolean contains(@Nullable Object other) {
        return other instanceof Entry<?, ?> entry
            && entry.getKey() != null
            && entry.getValue() != null
            && entry.getValue().equals(get(entry.getKey()));
      }
    };
  }

  /**
   * Walks the table, and after each step the links added to the log since the last. A link whose
   * position the walk had already passed was in the table then, so is skipped.
   */
  private final class Entries implements Iterator<Entry<K, V>> {
    private final ArrayDeque<Entry<K, V>> ready = new ArrayDeque<>();
    private long position;
    private int stripeIndex = -1;
    private @Nullable Saved<K, V> seen;

    @Override
    public boolean hasNext() {
      for (Source from = open(); ready.isEmpty() && position < Table.END; from = open()) {
        step(from);
      }
      return !ready.isEmpty();
    }

    private void step(Source from) {
      long start = position;
      int index = from.contents.lockIndex(start);
      List<Node<K, V>> nodes = new ArrayList<>();
      Saved<K, V> newest;
      Stripe<K, V> stripe = from.store.stripes[index];
      stripe.lock();
      try {
        position = from.contents.collect(start, nodes);
        for (Node<K, V> node : nodes) {
          V value = from.unchangedValue(node);
          if (value != null) {
            ready.add(Map.entry(requireNonNull(node.key()), value));
          }
        }
        newest = from.log.newest(index);
      } finally {
        stripe.unlock();
      }
      Saved<K, V> known = index == stripeIndex ? seen : null;
      for (var link = newest; link != null && link != known; link = link.older) {
        if (Buckets.position(link.hash) >= start) {
          ready.add(Map.entry(link.key, link.value));
        }
      }
      stripeIndex = index;
      seen = newest;
    }

    @Override
    public Entry<K, V> next() {
      if (!hasNext()) {
        throw new NoSuchElementException();
      }
      return ready.remove();
    }
  }
}
