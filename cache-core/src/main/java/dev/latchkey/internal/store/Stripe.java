package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.TimerWheel;
import dev.latchkey.internal.table.Buckets;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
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

  private static final VarHandle CLAIMS =
      Handles.find(MethodHandles.lookup(), "claims", Node.class);

  /** With eight stripes or more, that makes at least a thousand groups. */
  private static final int GROUP_BITS = 7;

  /** Counts explicit changes, so that a bulk load can tell whether its extra entries are safe. */
  public int writes;

  /** The same count for each of a few groups of keys. Made by the first fill. */
  private int @Nullable [] versions;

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

  /** Counts an explicit change of a key with this hash. */
  public final void noteWrite(int hash) {
    writes++;
    if (versions != null) {
      versions[group(hash)]++;
    }
  }

  /** Counts an explicit change that may concern any key. */
  public final void noteWriteOfAll() {
    writes++;
    for (int i = 0; versions != null && i < versions.length; i++) {
      versions[i]++;
    }
  }

  /** Returns a number that changes whenever a key with this hash is changed explicitly. */
  final int version(int hash) {
    if (versions == null) {
      versions = new int[1 << GROUP_BITS];
    }
    return versions[group(hash)];
  }

  private static int group(int hash) {
    return (hash * Hashing.GOLDEN_RATIO) >>> -GROUP_BITS;
  }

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
    CLAIMS.setRelease(this, Buckets.insert(claims, claim));
    return claim;
  }

  /** Forgets the claim if nothing uses it any more. Never throws. */
  public final void dropIfIdle(Claim<K, V> claim) {
    if (claim.running == null && claim.lockers == 0) {
      CLAIMS.setRelease(this, Buckets.remove(claims, claim));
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
    noteWriteOfAll();
  }
}
