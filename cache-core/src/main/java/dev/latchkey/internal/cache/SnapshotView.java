package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Snapshot;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.snapshot.UndoLog;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.table.Buckets;
import dev.latchkey.internal.table.Table;
import dev.latchkey.internal.tasks.Reaper;
import java.util.AbstractSet;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Reads a snapshot: the table's nodes that are unchanged since it was taken, and its undo log for
 * the rest. Each look at the table holds one segment's lock, under which a key is in exactly one of
 * the two. The work of searching the log falls on the snapshot's readers, never on writers.
 */
final class SnapshotView<K, V> extends ReadOnlyMap<K, V> implements Snapshot<K, V> {
  /** All that an open snapshot holds; closing it lets go. */
  private static final class Source<K, V> {
    final Components<K, V> components;
    final UndoLog.Link<K, V> first = new UndoLog.Link<>();
    final UndoLog<K, V> log;

    /** The log by key, filled as lookups need it, and the first link that may not be in it. */
    final Map<Object, V> saved = new ConcurrentHashMap<>();

    volatile UndoLog.Link<K, V> unindexed = first;

    /** Needs all writers to be kept out. */
    Source(Components<K, V> components, Contents<K, V> contents, long now) {
      this.components = components;
      this.log = contents.snapshots.begin(contents, first, now);
    }

    /** Returns the node's value if the snapshot takes it from there. Needs the segment's lock. */
    @Nullable V unchangedValue(Segment<K, V> segment, @Nullable Node<K, V> node) {
      if (node == null || !log.isUnchanged(node)) {
        return null;
      }
      V value = components.lifetimes().valueAt(node, log.time);
      if (value == null && components.lifetimes().readsMoveDeadlines()) {
        preserve(segment, node); // A slow reader could yet prolong it, so settle the question now.
      }
      return value;
    }

    void preserve(Segment<K, V> segment, Node<K, V> node) {
      segment.guard(node);
      try {
        segment.contents().snapshots.preserve(node);
      } finally {
        segment.release(node);
      }
    }

    /** Makes the snapshot hold its keys and values itself, where the cache's may be collected. */
    void copyAll() {
      List<Node<K, V>> nodes = new ArrayList<>();
      for (long position = 0;
          position < Table.END && log.table() instanceof Contents<K, V> contents;
          nodes.clear()) {
        Segment<K, V> segment = contents.lock(Table.hashAt(position));
        try {
          position = contents.collect(position, nodes);
          nodes.forEach(node -> preserve(segment, node));
        } finally {
          segment.unlock();
        }
      }
      log.complete();
    }

    /** Racing readers may index the same links, but none records progress it has not made. */
    @Nullable V savedValue(Object key) {
      UndoLog.Link<K, V> link = unindexed;
      for (UndoLog.Link<K, V> next; (next = link.next()) != null; link = next) {
        saved.putIfAbsent(components.entries().mapKey(link.key()), link.value());
      }
      unindexed = link;
      return saved.get(components.entries().mapKey(key));
    }

    /** Ends the snapshot, and its use of the values that have left the cache meanwhile. */
    void close() {
      log.close();
      Leases<V> leases = components.removals().leases;
      UndoLog.Link<K, V> link = first;
      for (UndoLog.Link<K, V> next;
          leases.isCounting() && (next = link.next()) != null;
          link = next) {
        leases.release(link.value());
      }
    }
  }

  private volatile @Nullable Source<K, V> source;

  /** Closes a forgotten snapshot, if the cache has a closer. Otherwise nothing needs to. */
  private final Reaper.@Nullable Watch watch;

  /**
   * Negative until counted, where entries may have expired or been collected without being removed.
   */
  private volatile long size;

  private SnapshotView(Source<K, V> source, long size) {
    this.source = source;
    this.size = size;
    Leases<V> leases = source.components.removals().leases;
    this.watch = leases.isCounting() ? Reaper.watch(this, () -> leases.reap(source::close)) : null;
  }

  static <K, V> Snapshot<K, V> of(Store<K, V> store, Components<K, V> components) {
    StackRoom.require();
    long now = components.lifetimes().now();
    boolean collectable = components.entries().isCollectable();
    Source<K, V> source = null;
    try {
      long size;
      try (Store<K, V>.Hold hold = store.lockAll()) {
        source = new Source<>(components, hold.contents, now);
        size = components.lifetimes().isTimed() || collectable ? -1 : hold.contents.size();
      }
      if (collectable) {
        source.copyAll();
      }
      return new SnapshotView<>(source, size);
    } catch (Throwable t) {
      if (source != null) {
        source.close();
      }
      throw t;
    }
  }

  @Override
  public void close() {
    StackRoom.require(); // If this fails, the garbage collector will close it.
    Source<K, V> open = source;
    source = null;
    if (open != null && (watch == null || watch.cancel(this))) {
      open.close();
    }
  }

  @Override
  void checkReadable() {
    open();
  }

  private Source<K, V> open() {
    Source<K, V> open = source;
    if (open == null) {
      throw new IllegalStateException("The snapshot is closed");
    }
    return open;
  }

  @Override
  public @Nullable V get(Object key) {
    StackRoom.require();
    Source<K, V> from = open();
    int hash = from.components.entries().hash(key);
    V value = null;
    if (from.log.table() instanceof Contents<K, V> contents) {
      Segment<K, V> segment = contents.lock(hash);
      try {
        value = from.unchangedValue(segment, contents.find(hash, key));
      } finally {
        segment.unlock();
      }
    }
    value = value != null ? value : from.savedValue(key);
    open(); // Writers stop saving once it is closed, so an answer from after that may be wrong.
    return value;
  }

  @Override
  public boolean containsKey(Object key) {
    return get(key) != null;
  }

  @Override
  public boolean isEmpty() {
    return size < 0 ? !entrySet().iterator().hasNext() : size() == 0;
  }

  @Override
  public int size() {
    open();
    if (size < 0) {
      long count = 0;
      for (Walk walk = new Walk(); walk.hasNext(); walk.next()) {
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
      public boolean isEmpty() {
        return !iterator().hasNext();
      }

      @Override
      public Iterator<Entry<K, V>> iterator() {
        return new Walk();
      }

      @Override
      public boolean contains(@Nullable Object other) {
        return other instanceof Entry<?, ?> entry
            && entry.getKey() != null
            && entry.getValue() != null
            && Objects.equals(entry.getValue(), get(entry.getKey()));
      }
    };
  }

  /**
   * Walks the table, and after each step the links added to the log since the last. A link whose
   * position the walk had already passed was in the table then, so is skipped.
   */
  private final class Walk implements Iterator<Entry<K, V>> {
    private final ArrayDeque<Entry<K, V>> ready = new ArrayDeque<>();
    private UndoLog.Link<K, V> link = open().first;
    private long position;

    @Override
    public boolean hasNext() {
      for (Source<K, V> from = open(); ready.isEmpty() && position < Table.END; from = open()) {
        long start = position;
        UndoLog.Link<K, V> end = step(from);
        for (UndoLog.Link<K, V> next; link != end && (next = link.next()) != null; link = next) {
          if (Buckets.position(link.hash()) >= start) {
            ready.add(Map.entry(link.key(), link.value()));
          }
        }
      }
      return !ready.isEmpty();
    }

    /** Takes the next few nodes, and returns where the log ended at that moment. */
    private UndoLog.Link<K, V> step(Source<K, V> from) {
      if (!(from.log.table() instanceof Contents<K, V> contents)) {
        position = Table.END;
        return from.log.end();
      }
      StackRoom.require();
      List<Node<K, V>> nodes = new ArrayList<>();
      Segment<K, V> segment = contents.lock(Table.hashAt(position));
      try {
        position = contents.collect(position, nodes);
        for (Node<K, V> node : nodes) {
          V value = from.unchangedValue(segment, node);
          if (value != null) {
            ready.add(Map.entry(requireNonNull(node.key()), value));
          }
        }
        return from.log.end();
      } finally {
        segment.unlock();
      }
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
