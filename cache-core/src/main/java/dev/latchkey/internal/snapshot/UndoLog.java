package dev.latchkey.internal.snapshot;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.table.Table;
import dev.latchkey.lock.TtasLock;
import java.lang.ref.WeakReference;
import org.jspecify.annotations.Nullable;

/**
 * The entries of one snapshot that the table no longer holds unchanged. A key is in it at most
 * once, so writers never search it.
 *
 * <p>The links point from old to new. Only the snapshot holds the first, and writers hold only the
 * empty one at the end. So all that a forgotten snapshot has saved is garbage at once.
 */
public final class UndoLog<K, V> {
  /** A saved entry. Not a record, whose equality would recurse down the whole list. */
  public static final class Link<K, V> {
    private int hash;
    private @Nullable K key;
    private @Nullable V value;

    /** Null in the empty link at the end. Setting it publishes the other fields. */
    private volatile @Nullable Link<K, V> next;

    public int hash() {
      return hash;
    }

    public K key() {
      return requireNonNull(key);
    }

    public V value() {
      return requireNonNull(value);
    }

    /** Returns the following link; or null if this is the last, which holds nothing yet. */
    public @Nullable Link<K, V> next() {
      return next;
    }
  }

  /** The clock reading against which the snapshot judges expiry. */
  public final long time;

  private final TtasLock lock = new TtasLock();

  /** Only ever tested, since {@code get} would keep it through a concurrent collection. */
  private final WeakReference<Link<K, V>> first;

  private Link<K, V> last;

  /** Null once the log holds all that the snapshot needs. */
  private volatile @Nullable Table<K, V> table;

  /** Changed only while all writers are kept out. */
  int epoch;

  UndoLog(Table<K, V> table, Link<K, V> first, int epoch, long time) {
    this.table = table;
    this.first = new WeakReference<>(first);
    this.last = first;
    this.epoch = epoch;
    this.time = time;
  }

  /** Returns whether the node is as it was when the snapshot was taken. It must be guarded. */
  public boolean isUnchanged(Node<K, V> node) {
    return node.stamp() < epoch;
  }

  /** Returns the table that has the rest of the snapshot, or null if there is no rest. */
  public @Nullable Table<K, V> table() {
    return table;
  }

  /** Returns the empty link that ends the log at this moment. */
  public Link<K, V> end() {
    lock.lock();
    try {
      return last;
    } finally {
      lock.unlock();
    }
  }

  /** Lets go of the table, all of whose nodes have been preserved. */
  public void complete() {
    table = null;
  }

  /** Once this returns, nothing more is saved. */
  public void close() {
    lock.lock();
    try {
      first.clear();
    } finally {
      lock.unlock();
    }
    table = null;
  }

  boolean isOpen() {
    return !first.refersTo(null);
  }

  void save(int hash, K key, V value, Leases<V> leases) {
    Link<K, V> empty = new Link<>();
    lock.lock();
    try {
      if (isOpen()) {
        leases.retain(value);
        last.hash = hash;
        last.key = key;
        last.value = value;
        last.next = empty;
        last = empty;
      }
    } finally {
      lock.unlock();
    }
  }
}
