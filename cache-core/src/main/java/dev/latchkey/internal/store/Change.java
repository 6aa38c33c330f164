package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.TimerWheel;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * What a writer has left to do once it has released its locks; see {@link Store#finish}. It belongs
 * to one thread. The lists are null until needed, as this is made on most writes.
 */
public final class Change<K, V> {
  public final Contents<K, V> contents;
  public final long now;

  /** The hash of a key that changed, which picks the stripe to sweep and the lane to evict from. */
  final int hash;

  boolean untimed;

  /** The weight added to the table and not yet charged to the budget. */
  long debt;

  /** Whether the table may need to grow. */
  boolean crowded;

  /** The earliest moment at which a wheel that this change touched needs a sweep. */
  long due = TimerWheel.NEVER;

  /** Nodes for the eviction policy: the last one, and any before it. */
  @Nullable Node<K, V> admitted;

  @Nullable List<Node<K, V>> admittedBefore;
  @Nullable List<Node<K, V>> oversized;
  @Nullable List<Notifier.Removal<K, V>> removals;
  @Nullable List<Work<K, V>> unblocked;
  @Nullable List<CompletableFuture<@Nullable Void>> signals;

  /** Whether a conditional write found what it expected. */
  public boolean matched;

  /** The value that the key had, for the caller. */
  public @Nullable V previous;

  public Change(Contents<K, V> contents, int hash, long now) {
    this.contents = contents;
    this.hash = hash;
    this.now = now;
  }

  /** Returns a change by a thread that could not read the clock. It must touch no entry. */
  public static <K, V> Change<K, V> untimed(Contents<K, V> contents) {
    Change<K, V> change = new Change<>(contents, 0, 0);
    change.untimed = true;
    return change;
  }

  void admit(Node<K, V> node) {
    if (admitted != null) {
      admittedBefore = append(admittedBefore, admitted);
    }
    admitted = node;
  }

  /** Notes work that the writer must resume. */
  public void resumeLater(@Nullable Work<K, V> work) {
    if (work != null) {
      unblocked = append(unblocked, work);
    }
  }

  void noteDue(long moment) {
    if (moment != TimerWheel.NEVER && (due == TimerWheel.NEVER || moment - due < 0)) {
      due = moment;
    }
  }

  static <T> List<T> append(@Nullable List<T> list, T item) {
    List<T> grown = list == null ? new ArrayList<>(2) : list;
    grown.add(item);
    return grown;
  }
}
