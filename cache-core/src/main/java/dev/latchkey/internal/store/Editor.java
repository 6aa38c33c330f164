package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.eviction.Budget;
import dev.latchkey.internal.eviction.Lanes;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.expiry.Term;
import dev.latchkey.internal.expiry.TimerWheel;
import dev.latchkey.internal.stats.Stats;
import org.jspecify.annotations.Nullable;

/**
 * Changes an entry, and keeps the snapshots, the wheel and the tag index in step with it. Every
 * method needs the lock of the stripe it is given. Only {@link #reserve} calls a key, and so can
 * throw; it does so before anything has changed.
 */
public final class Editor<K, V> {
  private final Lifetimes<K, V> lifetimes;
  private final Drafts<K, V> drafts;
  private final Stats stats;
  private final @Nullable Loans<K, V> loans;
  private final boolean hasListener;
  private final boolean reports;

  Editor(Lifetimes<K, V> lifetimes, Drafts<K, V> drafts, Stats stats, boolean hasListener) {
    this.lifetimes = lifetimes;
    this.drafts = drafts;
    this.stats = stats;
    this.loans = hasListener ? new Loans<>() : null;
    this.hasListener = hasListener;
    this.reports = hasListener || stats.isEnabled();
  }

  /** Returns whether anybody hears of removals. */
  public boolean reports() {
    return reports;
  }

  /**
   * Returns {@code found}, or if that is null links a node that has no value yet. Readers take such
   * a node for a miss. The caller assigns to it or removes it from the table before unlocking.
   */
  public Node<K, V> reserve(Contents<K, V> contents, @Nullable Node<K, V> found, int hash, K key) {
    if (found != null) {
      return found;
    }
    Node<K, V> node = drafts.newNode(hash, key);
    contents.insert(node);
    return node;
  }

  /** Gives a linked node a value. It changes in place, so a reader never finds the key missing. */
  public void assign(
      Stripe<K, V> stripe, Node<K, V> node, V value, Draft draft, Change<K, V> change) {
    Contents<K, V> contents = change.contents;
    V old = node.value();
    if (contents.suspended) {
      contents.remove(node);
      if (!Memo.isNoValue(value)) {
        report(requireNonNull(node.key()), value, 0, RemovalCause.EXPLICIT, change);
      }
      return;
    }
    if (old == null) {
      node.setStamp(contents.history.epoch());
      node.setQueued(false);
      change.crowded |= contents.wantsToGrow(++stripe.nodes);
    } else {
      contents.history.preserve(node);
      if (old != value) {
        report(node, Memo.isNoValue(value) ? RemovalCause.EXPLICIT : RemovalCause.REPLACED, change);
      }
      node.touch();
    }
    owe(draft.weight() - (old == null ? 0 : node.weight()), change);
    if (drafts.isPlain()) {
      node.setValue(value);
    } else {
      assignDraft(stripe, node, value, draft, change);
    }
    weighIn(node, old == null, draft.weight(), change);
  }

  private void assignDraft(
      Stripe<K, V> stripe, Node<K, V> node, V value, Draft draft, Change<K, V> change) {
    untag(stripe, node);
    node.annotate(draft.weight(), draft.tags());
    if (!draft.tags().isEmpty()) {
      if (stripe.tags == null) {
        stripe.tags = new TagIndex<>();
      }
      stripe.tags.add(node);
    }
    Term term = draft.term();
    if (term == null) {
      node.setValue(value);
      return;
    }
    TimedNode<K, V> timed = (TimedNode<K, V>) node;
    boolean wasMarker = Memo.isNoValue(node.value());
    boolean isMarker = Memo.isNoValue(value);
    if (wasMarker != isMarker) {
      stripe.markers += isMarker ? 1 : -1;
    }
    if (node instanceof FullNode<K, V> full) {
      full.memo = draft.memo();
    }
    boolean closer = lifetimes.assign(timed, value, term, change.now);
    if (closer || wasMarker || isMarker || timed.later == null) {
      reschedule(stripe, timed, change);
    }
  }

  private void weighIn(Node<K, V> node, boolean isNew, int weight, Change<K, V> change) {
    Budget budget = change.contents.budget;
    if (budget == null) {
      return;
    }
    if (weight > 0 && (isNew || !node.isQueued())) {
      node.setQueued(true);
      change.admit(node);
    }
    if (weight > budget.maximum()) {
      change.oversized = Change.append(change.oversized, node);
    }
  }

  /** Makes a linked node a marker. */
  public void mark(Stripe<K, V> stripe, Node<K, V> node, Memo memo, Change<K, V> change) {
    Budget budget = change.contents.budget;
    Draft draft = drafts.marker(memo, budget == null ? 0 : budget.maximum(), change.now);
    assign(stripe, node, Memo.noValue(), draft, change);
  }

  /** Puts the node where it now belongs on the wheel. */
  void reschedule(Stripe<K, V> stripe, TimedNode<K, V> node, Change<K, V> change) {
    if (!lifetimes.isMortal(node)) {
      TimerWheel.cancel(node);
      return;
    }
    if (stripe.wheel == null) {
      stripe.wheel = new TimerWheel<>();
    }
    stripe.wheel.schedule(node, change.now, lifetimes.timeToKeep(node, change.now));
    long due = stripe.wheel.nextDue();
    if (due != stripe.due) {
      stripe.due = due;
      change.noteDue(due);
    }
  }

  /** Removes a live node that the eviction policy may still hold. */
  public void remove(
      Stripe<K, V> stripe, Node<K, V> node, RemovalCause cause, Change<K, V> change) {
    unlink(stripe, node, cause, change);
    Lanes<K, V> lanes = change.contents.lanes;
    if (lanes != null && node.isQueued()) {
      lanes.noteRemoval(node);
    }
  }

  /** Removes a live node. Whoever gets here first kills it, so each value is reported once. */
  void unlink(Stripe<K, V> stripe, Node<K, V> node, RemovalCause cause, Change<K, V> change) {
    change.contents.history.preserve(node);
    report(node, cause, change);
    owe(-node.weight(), change);
    change.contents.remove(node);
    stripe.nodes--;
    untag(stripe, node);
    if (node instanceof TimedNode<K, V> timed) {
      TimerWheel.cancel(timed);
      stripe.markers -= Memo.isNoValue(node.value()) ? 1 : 0;
    }
    if (node instanceof FullNode<K, V> full) {
      full.memo = null;
    }
    node.kill();
  }

  /**
   * Adds to the change's debt. Freed weight is credited before anybody can see it free, or a writer
   * who fills the room would evict for weight that has gone.
   */
  private static void owe(long weight, Change<?, ?> change) {
    change.debt += weight;
    Budget budget = change.contents.budget;
    if (change.debt < 0 && budget != null) {
      budget.force(change.debt);
      change.debt = 0;
    }
  }

  private void untag(Stripe<K, V> stripe, Node<K, V> node) {
    if (stripe.tags != null) {
      stripe.tags.remove(node);
      if (stripe.tags.tags().isEmpty()) {
        stripe.tags = null;
      }
    }
  }

  /** Notes that the node's value is leaving: for {@code cause}, unless it had expired already. */
  public void report(Node<K, V> node, RemovalCause cause, Change<K, V> change) {
    V value = reports ? node.value() : null;
    if (value == null || Memo.isNoValue(value)) {
      return;
    }
    RemovalCause why = lifetimes.valueAt(node, change.now) == null ? RemovalCause.EXPIRED : cause;
    if (loans == null || !loans.withhold(node, value, why)) {
      report(requireNonNull(node.key()), value, node.weight(), why, change);
    }
  }

  /** Returns whether an update has to borrow the values it reads; see {@link Loans}. */
  public boolean lends() {
    return loans != null;
  }

  /** Lends a node's value to an update. Returns null if an enclosing update has borrowed it. */
  public Loans.@Nullable Loan<K, V> lend(Node<K, V> node, V value) {
    return requireNonNull(loans).lend(node, value);
  }

  /** Ends the loan of an update that leaves the key as it is. Needs no lock. */
  public void endLoan(K key, Loans.Loan<K, V> loan, Change<K, V> change) {
    RemovalCause withheld = requireNonNull(loans).end(loan);
    if (withheld != null) {
      report(key, loan.value, loan.weight, withheld, change);
    }
  }

  /** Ends the loan of an update that goes on to write, as if the value had stayed until now. */
  public void endLoan(K key, Loans.Loan<K, V> loan, @Nullable V successor, Change<K, V> change) {
    if (requireNonNull(loans).end(loan) != null && successor != loan.value) {
      RemovalCause cause = successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED;
      report(key, loan.value, loan.weight, cause, change);
    }
  }

  /** Notes that a value is leaving. */
  public void report(K key, V value, int weight, RemovalCause cause, Change<K, V> change) {
    stats.countRemoval(cause, weight);
    if (hasListener) {
      change.removals = Change.append(change.removals, new Notifier.Removal<>(key, value, cause));
    }
  }
}
