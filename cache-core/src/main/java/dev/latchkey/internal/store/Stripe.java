package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.TimerWheel;
import dev.latchkey.internal.table.Buckets;
import dev.latchkey.lock.TtasLock;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A write lock, and the state of the keys whose hashes choose it. It extends the lock so that both
 * share a cache line. Every field changes only under the lock.
 */
public class Stripe<K, V> extends TtasLock {
  /** Keeps the next object in memory, usually another stripe, off this one's cache lines. */
  @SuppressWarnings("unused")
  private static final class Padded<K, V> extends Stripe<K, V> {
    long p0, p1, p2, p3, p4, p5, p6, p7;
  }

  /** Counts explicit changes, so that a bulk load can tell whether its extra entries are safe. */
  public int writes;

  /** Linked nodes, and how many of them are markers. Read racily for estimates. */
  int nodes;

  int markers;

  /** The wheel's next due time, for sweepers that do not hold the lock. */
  volatile long due = TimerWheel.NEVER;

  @Nullable TimerWheel<K, V> wheel;
  @Nullable TagIndex<K, V> tags;

  /** One bucket of all the {@link Claim}s: a short chain, or a tree when many keys are loading. */
  private volatile @Nullable Node<K, V> claims;

  private long lastOrder;

  private Stripe() {}

  @SuppressWarnings("unchecked")
  static <K, V> Stripe<K, V>[] newArray(int length) {
    Stripe<K, V>[] stripes = (Stripe<K, V>[]) new Stripe<?, ?>[length];
    for (int i = 0; i < length; i++) {
      stripes[i] = new Padded<>();
    }
    return stripes;
  }

  public final boolean hasClaims() {
    return claims != null;
  }

  /** Returns the key's claim, if it has one. Safe without the lock. */
  public final @Nullable Claim<K, V> findClaim(int hash, Object key) {
    Node<K, V> head = claims;
    return head == null ? null : (Claim<K, V>) Buckets.find(head, hash, key);
  }

  /** Gives a key that has no claim one. The caller puts it to use before unlocking. */
  public final Claim<K, V> addClaim(int hash, K key) {
    Claim<K, V> claim = new Claim<>(hash, key, ++lastOrder);
    claims = Buckets.insert(claims, claim);
    return claim;
  }

  /** Forgets the claim if nothing uses it any more. Never throws. */
  public final void dropIfIdle(Claim<K, V> claim) {
    if (claim.running == null && claim.lockers == 0) {
      claims = Buckets.remove(claims, claim);
    }
  }

  public final List<Claim<K, V>> claims() {
    List<Node<K, V>> all = new ArrayList<>();
    Buckets.collect(claims, all);
    List<Claim<K, V>> typed = new ArrayList<>(all.size());
    all.forEach(node -> typed.add((Claim<K, V>) node));
    return typed;
  }

  /** Returns a copy of the list of nodes that have the tag. */
  public final List<Node<K, V>> tagged(String tag) {
    return tags == null ? List.of() : tags.nodes(tag);
  }

  /** Takes over the entries of a stripe that was filled in private. Claims stay. */
  final void adopt(Stripe<K, V> staged) {
    nodes = staged.nodes;
    markers = staged.markers;
    wheel = staged.wheel;
    tags = staged.tags;
    due = staged.due;
    writes++;
  }
}
