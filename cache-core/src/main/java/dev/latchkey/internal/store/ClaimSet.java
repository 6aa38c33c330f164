package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.table.Buckets;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A write lock and the {@link Claim}s of the keys whose hashes choose it: the half of a {@link
 * Segment} that knows nothing of entries. It extends the lock so that both share a cache line.
 * Every method needs the lock, unless it says otherwise.
 */
abstract class ClaimSet<K, V> extends Chores {
  private static final VarHandle CLAIMS =
      Handles.find(MethodHandles.lookup(), "claims", Node.class);

  /** One bucket: a short chain, or a tree when many keys are claimed. */
  @SuppressWarnings("UnusedVariable") // Written through CLAIMS.
  private volatile @Nullable Node<K, V> claims;

  public final boolean hasClaims() {
    return claims != null;
  }

  /** Returns the key's claim, if it has one. */
  public final @Nullable Claim<K, V> findClaim(int hash, Object key) {
    Node<K, V> head = claims;
    return head == null ? null : (Claim<K, V>) Buckets.find(head, hash, key);
  }

  /** Returns the claim of a live node, if it has one. Never throws. */
  final @Nullable Claim<K, V> claimOf(Node<K, V> node) {
    K key = claims != null && node.isGuarded() ? node.key() : null;
    try {
      return key == null ? null : findClaim(node.hash, key);
    } catch (Throwable fromKey) {
      return claims().stream().filter(claim -> claim.entry == node).findAny().orElse(null);
    }
  }

  /** Adds the claim of a key whose node, if it has one, is guarded. */
  final void add(Claim<K, V> claim, @Nullable Node<K, V> node) {
    claim.entry = node;
    CLAIMS.setRelease(this, Buckets.insert(claims, claim));
  }

  /** Forgets the claim if nothing uses it any more. Never throws, and may be called again. */
  public final void dropIfIdle(Claim<K, V> claim) {
    if (claim.isIdle() && claim.storedKey() != null) {
      CLAIMS.setRelease(this, Buckets.remove(claims, claim));
      claim.kill();
      if (claim.entry != null) {
        claim.entry.unguard();
        claim.entry = null;
      }
    }
  }

  public final List<Claim<K, V>> claims() {
    List<Node<K, V>> nodes = new ArrayList<>();
    Buckets.collect(claims, nodes);
    return nodes.stream().map(node -> (Claim<K, V>) node).toList();
  }

  /**
   * Hands all claims to sets that divide the keys at least as finely. This one is not used again.
   */
  final void moveClaims(int index, int count, ClaimSet<K, V>[] to) {
    if (claims != null) {
      List<@Nullable Node<K, V>> parts = Buckets.split(claims, to.length);
      for (int i = index; i < to.length; i += count) {
        CLAIMS.setRelease(to[i], parts.get(i));
      }
      CLAIMS.setRelease(this, null);
    }
  }
}
