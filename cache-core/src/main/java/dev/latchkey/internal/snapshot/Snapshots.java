package dev.latchkey.internal.snapshot;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.table.Table;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The open snapshots of one table.
 *
 * <p>Taking a snapshot begins a new <em>epoch</em>, and every node is stamped with the epoch of its
 * last write. A snapshot is thus the nodes with an earlier stamp, plus its {@link UndoLog}. The
 * first write to a node in an epoch saves the old value for the snapshots taken since its stamp;
 * later writes, and all inserts, copy nothing.
 *
 * <p>The fields change only while all writers are kept out. A writer reads them after it has taken
 * a segment, or has seen the volatile write that let overwrites in again.
 */
public final class Snapshots<K, V> {
  private static final int MIN_PRUNE = 16;

  private final ExpiryRules<K, V> lifetimes;
  private final Leases<V> leases;
  private final int lastEpoch;

  private int epoch;

  /** Oldest first. Closed ones are dropped now and then. */
  private final List<UndoLog<K, V>> logs = new ArrayList<>(0);

  private int pruneAt = MIN_PRUNE;

  /** {@code lastEpoch} is {@link Node#MAX_STAMP}, except in tests. */
  public Snapshots(ExpiryRules<K, V> lifetimes, Leases<V> leases, int lastEpoch) {
    this.lifetimes = lifetimes;
    this.leases = leases;
    this.lastEpoch = lastEpoch;
  }

  /** Returns the stamp for a new node. */
  public int epoch() {
    return epoch;
  }

  /** Call before changing or removing a guarded node. */
  public void preserve(Node<K, V> node) {
    if (node.stamp() != epoch) {
      save(node);
    }
  }

  /** Oldest first, and the stamp follows, so that a save which fails can be taken up again. */
  private void save(Node<K, V> node) {
    K key = node.key();
    int first = logs.size();
    while (first > 0 && logs.get(first - 1).isUnchanged(node)) {
      first--;
    }
    for (int i = first; key != null && i < logs.size(); i++) {
      UndoLog<K, V> log = logs.get(i);
      V value = log.isOpen() ? lifetimes.valueAt(node, log.time) : null;
      if (value != null) {
        log.save(node.hash, key, value, leases);
        node.setStamp(log.epoch);
      }
    }
    node.setStamp(epoch);
  }

  /** Returns the logs of the snapshots that are open. */
  public List<UndoLog<K, V>> open() {
    return logs.stream().filter(UndoLog::isOpen).toList();
  }

  /**
   * Begins a snapshot of the table, which lasts until it is closed or {@code start} is collected.
   */
  public UndoLog<K, V> begin(Table<K, V> table, UndoLog.Link<K, V> start, long now) {
    if (epoch == lastEpoch || logs.size() >= pruneAt) {
      logs.removeIf(log -> !log.isOpen());
      pruneAt = MIN_PRUNE + 2 * logs.size();
    }
    if (epoch == lastEpoch) {
      renumber(table);
    }
    UndoLog<K, V> log = new UndoLog<>(table, start, ++epoch, now);
    logs.add(log);
    return log;
  }

  /**
   * Numbers the open snapshots from one again, and gives each node the number of those taken before
   * its write. This pass over the table comes once in a million snapshots.
   */
  private void renumber(Table<K, V> table) {
    if (logs.size() == lastEpoch) {
      throw new IllegalStateException(lastEpoch + " snapshots are open already");
    }
    int[] epochs = logs.stream().mapToInt(log -> log.epoch).toArray();
    table.forEach(
        node -> {
          boolean claimed = node.isGuarded();
          int found = Arrays.binarySearch(epochs, node.stamp());
          node.guard();
          node.setStamp(found >= 0 ? found + 1 : -found - 1);
          if (!claimed) {
            node.unguard();
          }
        });
    epoch = 0;
    logs.forEach(log -> log.epoch = ++epoch);
  }
}
