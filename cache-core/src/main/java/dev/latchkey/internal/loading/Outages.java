package dev.latchkey.internal.loading;

import dev.latchkey.LoadCycleException;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import org.jspecify.annotations.Nullable;

/** What a cache remembers of loads that failed or found nothing, and how it answers meanwhile. */
final class Outages<K, V> {
  private final Store<K, V> store;
  private final long firstBackoff;
  private final long longestBackoff;
  private final long absence;

  Outages(Settings<K, V> settings, Store<K, V> store) {
    this.store = store;
    this.firstBackoff = settings.firstBackoff;
    this.longestBackoff = settings.longestBackoff;
    this.absence = settings.cacheAbsenceFor;
  }

  boolean remembers() {
    return firstBackoff > 0 || absence > 0;
  }

  /** Returns the answer that the node gives in place of a load, if it has one. Needs no lock. */
  @Nullable Ticket<K, V> answer(@Nullable Node<K, V> node, long now) {
    if (node == null) {
      return null;
    }
    Memo memo = Memo.of(node);
    V value = store.lifetimes.valueAt(node, now);
    if (value == null && (memo == null || !memo.holdsAt(now))) {
      return null;
    }
    node.touch();
    Throwable failure = value != null || memo == null ? null : memo.failure();
    Ticket<K, V> ticket = new Ticket<>(failure == null ? Ticket.Kind.HIT : Ticket.Kind.BACKOFF);
    ticket.failure = failure;
    ticket.value = failure == null ? value : store.lifetimes.staleValueAt(node, now);
    return ticket;
  }

  /** Records that the key has no value. Needs the stripe's lock. */
  void foundNothing(
      Stripe<K, V> stripe, @Nullable Node<K, V> node, Load<K, V> load, Change<K, V> change) {
    if (absence > 0) {
      long until = change.now + absence;
      mark(stripe, node, load, new Memo(null, until, 0, until), change);
    } else if (node != null) {
      store.editor.remove(stripe, node, RemovalCause.EXPLICIT, change);
    }
  }

  /** Records a failure, and finds the stale value that may stand in. Needs the stripe's lock. */
  void failed(
      Stripe<K, V> stripe,
      @Nullable Node<K, V> node,
      Load<K, V> load,
      Throwable failure,
      Change<K, V> change) {
    // These say nothing about the source, and hiding them would hide a fault of the program.
    if (!(failure instanceof Exception) || failure instanceof LoadCycleException) {
      return;
    }
    V stale = store.lifetimes.staleValueAt(node, change.now);
    if (firstBackoff > 0) {
      Memo memo = nextBackoff(Memo.of(node), failure, change.now);
      boolean hasValue = stale != null || store.lifetimes.valueAt(node, change.now) != null;
      if (hasValue && node instanceof FullNode<K, V> full) {
        full.memo = memo;
      } else {
        mark(stripe, node, load, memo, change);
      }
    }
    load.stale = stale;
  }

  /** A key's failures are forgotten once it has been left alone for the longest back-off. */
  private Memo nextBackoff(@Nullable Memo last, Throwable failure, long now) {
    long backoff = firstBackoff;
    if (last != null && last.failure() != null && last.forgetAt() - now > 0) {
      backoff = last.backoff() > longestBackoff / 2 ? longestBackoff : 2 * last.backoff();
    }
    long kept = backoff + Math.min(longestBackoff, Arguments.MAX_NANOS - backoff);
    return new Memo(failure, now + backoff, backoff, now + kept);
  }

  private void mark(
      Stripe<K, V> stripe,
      @Nullable Node<K, V> node,
      Load<K, V> load,
      Memo memo,
      Change<K, V> change) {
    Node<K, V> marker = store.editor.reserve(change.contents, node, load.claim.hash, load.key());
    store.editor.mark(stripe, marker, memo, change);
  }
}
