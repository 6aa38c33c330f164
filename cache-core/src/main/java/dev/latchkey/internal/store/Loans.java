package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The values that updates' functions are working on, in a cache with a removal listener.
 *
 * <p>Eviction, expiry and clearing do not wait for a key lock, so such a value can leave the table
 * meanwhile. Its report is then withheld until the update ends. The listener thus never disposes of
 * a value that a function is using, or that the update goes on to store again.
 */
public final class Loans<K, V> {
  /** One lent value. Whichever of its removal and its return comes second reports it. */
  public static final class Loan<K, V> {
    private final Node<K, V> node;
    final V value;
    final int weight;

    /** Null, then the cause of the removal or {@link #RETURNED}. */
    private final AtomicReference<@Nullable Object> state = new AtomicReference<>();

    private Loan(Node<K, V> node, V value) {
      this.node = node;
      this.value = value;
      this.weight = node.weight();
    }
  }

  private static final Object RETURNED = new Object();

  /** Nodes hash by identity. It is concurrent because a clearing reports under no lock. */
  private final Map<Node<K, V>, Loan<K, V>> byNode = new ConcurrentHashMap<>();

  /** Lends a node's value, unless an enclosing update has. Needs its stripe's lock. */
  @Nullable Loan<K, V> lend(Node<K, V> node, V value) {
    Loan<K, V> loan = new Loan<>(node, value);
    return byNode.putIfAbsent(node, loan) == null ? loan : null;
  }

  /** Returns whether the value is lent, in which case its borrower will report this removal. */
  boolean withhold(Node<K, V> node, V value, RemovalCause cause) {
    Loan<K, V> loan = byNode.isEmpty() ? null : byNode.get(node);
    return loan != null && loan.value == value && loan.state.compareAndSet(null, cause);
  }

  /** Ends a loan, and returns the cause of the removal that was withheld, if any. */
  @Nullable RemovalCause end(Loan<K, V> loan) {
    Object state = loan.state.getAndSet(RETURNED);
    byNode.remove(loan.node, loan);
    return state instanceof RemovalCause cause ? cause : null;
  }
}
