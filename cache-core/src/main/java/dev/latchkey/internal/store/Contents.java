package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.Budget;
import dev.latchkey.internal.eviction.Lanes;
import dev.latchkey.internal.eviction.Trays;
import dev.latchkey.internal.snapshot.History;
import dev.latchkey.internal.table.Table;
import java.util.concurrent.locks.Lock;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One generation of a cache's entries. Clearing or replacing the cache installs another in one
 * store. No writer touches the old one again, so readers still on it, and its snapshots, see it as
 * it was at that instant.
 */
public final class Contents<K, V> extends Table<K, V> {
  public final History<K, V> history;

  /** Both null if the cache is unbounded. */
  public final @Nullable Budget budget;

  public final @Nullable Lanes<K, V> lanes;

  /** Null unless the bound is a count. */
  final @Nullable Trays<K, V> trays;

  /** Whether these contents stay empty, because the cache's link cannot vouch for any entry. */
  public final boolean suspended;

  Contents(
      Lock[] locks,
      long capacity,
      History<K, V> history,
      @Nullable Budget budget,
      @Nullable Lanes<K, V> lanes,
      boolean suspended) {
    super(locks, capacity);
    this.history = history;
    this.budget = budget;
    this.lanes = lanes;
    this.trays = lanes == null || lanes.isWeighted() ? null : new Trays<>(locks, lanes);
    this.suspended = suspended;
  }

  /** Returns whether one more entry would not fit, and {@link #nextVictim} may be asked. */
  public boolean isFullWithTrays() {
    return trays != null && budget != null && !budget.fits(1) && trays.suit(budget.maximum());
  }

  /** See {@link Trays#peek}. */
  @Nullable Node<K, V> nextVictim(int hash) {
    return requireNonNull(trays).peek(hash, requireNonNull(budget).maximum());
  }

  /** See {@link Trays#swap}. */
  void takeVictimsPlace(Node<K, V> arrival) {
    requireNonNull(trays).swap(arrival);
  }

  /** Visits each entry that eviction may choose, with its heat. The visitor runs under a lock. */
  public void forEachEvictable(ObjIntConsumer<Node<K, V>> visitor) {
    if (trays != null) {
      trays.forEach(node -> visitor.accept(node, 0));
    }
    if (lanes != null) {
      lanes.forEach(visitor);
    }
  }
}
