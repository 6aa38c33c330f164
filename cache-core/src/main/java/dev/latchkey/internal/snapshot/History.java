package dev.latchkey.internal.snapshot;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.table.Table;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The open snapshots of one table.
 *
 * <p>Taking a snapshot begins a new <em>epoch</em>, and every node is stamped with the epoch of its
 * last write. A snapshot is thus the nodes with an earlier stamp, plus its {@link UndoLog}. The
 * first write to a node in an epoch saves the old value for the snapshots taken since its stamp;
 * later writes, and all inserts, copy nothing.
 *
 * <p>The fields change only under all the stripes' locks, so any one of them suffices to read.
 */
public final class History<K, V> {
  /** Weak, so that a forgotten snapshot is collected; closing one clears it. */
  public static final class Registration<K, V> extends WeakReference<UndoLog<K, V>> {
    private int epoch;
    private @Nullable Registration<K, V> older;

    private Registration(UndoLog<K, V> log, @Nullable Registration<K, V> older) {
      super(log);
      this.epoch = log.epoch;
      this.older = older;
    }
  }

  /** A new snapshot's log, and the registration to clear when it closes. */
  public record Opened<K, V>(UndoLog<K, V> log, Registration<K, V> registration) {}

  private static final int MIN_PRUNE = 16;

  private final Lifetimes<K, V> lifetimes;
  private final int stripes;
  private final int lastEpoch;
  private int epoch;
  private @Nullable Registration<K, V> newest;
  private int opensUntilPrune = MIN_PRUNE;

  /** {@code lastEpoch} is {@link Node#MAX_STAMP}, except in tests. */
  public History(Lifetimes<K, V> lifetimes, int stripes, int lastEpoch) {
    this.lifetimes = lifetimes;
    this.stripes = stripes;
    this.lastEpoch = lastEpoch;
  }

  /** Returns the stamp for a new node. */
  public int epoch() {
    return epoch;
  }

  /** Call before changing or removing a node, under its lock. */
  public void preserve(Node<K, V> node) {
    if (node.stamp() != epoch) {
      save(node);
    }
  }

  private void save(Node<K, V> node) {
    int stamp = node.stamp();
    for (var each = newest; each != null && each.epoch > stamp; each = each.older) {
      UndoLog<K, V> log = each.get();
      V value = log == null ? null : lifetimes.valueAt(node, log.time);
      if (log != null && value != null) {
        log.save(node.hash, requireNonNull(node.key()), value);
      }
    }
    node.setStamp(epoch);
  }

  /** Begins a snapshot of the table. Needs all its locks. */
  public Opened<K, V> open(Table<K, V> table, long now) {
    if (epoch == lastEpoch) {
      renumber(table);
    } else if (--opensUntilPrune <= 0) {
      opensUntilPrune = MIN_PRUNE + prune().size();
    }
    UndoLog<K, V> log = new UndoLog<>(stripes, epoch + 1, now);
    Registration<K, V> registration = new Registration<>(log, newest);
    newest = registration;
    epoch++;
    return new Opened<>(log, registration);
  }

  /** Unlinks the snapshots that are closed or collected, and returns the others, newest first. */
  private List<Registration<K, V>> prune() {
    List<Registration<K, V>> open = new ArrayList<>();
    for (var each = newest; each != null; each = each.older) {
      if (!each.refersTo(null)) {
        open.add(each);
      }
    }
    newest = null;
    for (int i = open.size() - 1; i >= 0; i--) {
      open.get(i).older = newest;
      newest = open.get(i);
    }
    return open;
  }

  /**
   * Numbers the open snapshots from one again, and gives each node the number of those taken before
   * its write. This pass over the table comes once in 16 million snapshots.
   */
  private void renumber(Table<K, V> table) {
    List<Registration<K, V>> open = prune();
    if (open.size() == lastEpoch) {
      throw new IllegalStateException(lastEpoch + " snapshots are open already");
    }
    int[] epochs = open.stream().mapToInt(each -> each.epoch).sorted().toArray();
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; nodes.clear()) {
      position = table.collect(position, nodes);
      for (Node<K, V> node : nodes) {
        int found = Arrays.binarySearch(epochs, node.stamp());
        node.setStamp(found >= 0 ? found + 1 : -found - 1);
      }
    }
    epoch = open.size();
    for (int i = 0; i < open.size(); i++) {
      Registration<K, V> registration = open.get(i);
      registration.epoch = epoch - i;
      UndoLog<K, V> log = registration.get();
      if (log != null) {
        log.epoch = registration.epoch;
      }
    }
  }
}
