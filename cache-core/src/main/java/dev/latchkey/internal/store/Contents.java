package dev.latchkey.internal.store;

import dev.latchkey.internal.eviction.Budget;
import dev.latchkey.internal.eviction.Lanes;
import dev.latchkey.internal.snapshot.History;
import dev.latchkey.internal.table.Table;
import java.util.concurrent.locks.Lock;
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
    this.suspended = suspended;
  }
}
