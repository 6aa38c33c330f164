package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.table.Buckets;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A write lock and the {@link Claim}s of the keys whose hashes choose it: the half of a {@link
 * Segment} that changes no entry. It extends the lock so that both share a cache line. Every method
 * needs the lock, unless it says otherwise.
 */
abstract class ClaimSet<K, V> extends PendingMaintenance<K, V> {
  private static final VarHandle CLAIMS =
      Handles.find(MethodHandles.lookup(), "claims", Node.class);

  /** One bucket: a short chain, or a tree when many keys are claimed. */
  @SuppressWarnings("UnusedVariable") // Written through CLAIMS.
  private volatile @Nullable Node<K, V> claims;

  final Contents<K, V> contents;

  ClaimSet(Contents<K, V> contents) {
    this.contents = contents;
  }

  public final boolean hasClaims() {
    return claims != null;
  }

  /** Returns the key's claim, if it has one. A thin one is inflated, which needs memory. */
  public final @Nullable Claim<K, V> findClaim(int hash, Object key) {
    Claim<K, V> claim = peekClaim(hash, key);
    if (claim != null) {
      claim.inflate();
    }
    return claim;
  }

  /** As {@link #findClaim}, but the claim may be thin. Safe without the lock. */
  public final @Nullable Claim<K, V> peekClaim(int hash, Object key) {
    Node<K, V> head = claims;
    return head == null ? null : (Claim<K, V>) Buckets.find(head, hash, key);
  }

  /** Returns the claim of a live node, if it has one. Never throws. */
  final @Nullable Claim<K, V> claimOf(Node<K, V> node) {
    K key = claims != null && node.isGuarded() ? node.key() : null;
    try {
      return key == null ? null : peekClaim(node.hash, key);
    } catch (Throwable fromKey) {
      return claims().stream().filter(claim -> claim.entry == node).findAny().orElse(null);
    }
  }

  public final Contents<K, V> contents() {
    return contents;
  }

  public final @Nullable Node<K, V> find(int hash, Object key) {
    return contents.find(hash, key);
  }

  /**
   * Returns the key's claim, which is made if need be. The caller puts it to use before unlocking.
   */
  public final Claim<K, V> claim(int hash, K key) {
    Claim<K, V> claim = findClaim(hash, key);
    return claim != null ? claim : addClaim(hash, key, find(hash, key));
  }

  /**
   * Gives a key that has no claim one. The caller puts it to use before unlocking. If the node had
   * a thin lock, the claim is locked.
   */
  public final Claim<K, V> addClaim(int hash, K key, @Nullable Node<K, V> node) {
    return addClaim(new Claim<>(hash, key, contents.entries.storedKey(hash, key), false), node);
  }

  /** As above, with a claim that has been made. It is not used if the node had a thin lock. */
  public final Claim<K, V> addClaim(Claim<K, V> made, @Nullable Node<K, V> node) {
    Claim<K, V> inflated = node != null && node.guard() ? inflate(node) : null;
    if (inflated != null) {
      return inflated;
    }
    try {
      return link(made, node);
    } catch (Throwable fromKey) {
      if (node != null) {
        node.unguard();
      }
      throw fromKey;
    }
  }

  /** The key must have no claim. Its node, if it has one, must be guarded. */
  final Claim<K, V> newClaim(int hash, K key, @Nullable Node<K, V> node) {
    return link(new Claim<>(hash, key, contents.entries.storedKey(hash, key), false), node);
  }

  private Claim<K, V> link(Claim<K, V> claim, @Nullable Node<K, V> node) {
    claim.entry = node;
    // Release, paired with the read in findClaim, which then sees the claim fully built.
    CLAIMS.setRelease(this, Buckets.insert(claims, claim));
    return claim;
  }

  /**
   * Keeps all other threads from changing a node, until it is {@linkplain #release released}. From
   * here on, its key's lock shows in its claim. Never throws.
   */
  public final void guard(Node<K, V> node) {
    if (node.guard()) {
      inflate(node);
    }
  }

  /** Guards the key's node, if it has one, and returns its claim, if it has one. */
  public final @Nullable Claim<K, V> guardAndFindClaim(int hash, K key, @Nullable Node<K, V> node) {
    Claim<K, V> claim = findClaim(hash, key);
    return node != null && node.guard() ? inflate(node) : claim;
  }

  private @Nullable Claim<K, V> inflate(Node<K, V> node) {
    ThinLock<K, V> thin = ThinLock.takeOver(node);
    try {
      KeyLock<K, V> lock = new KeyLock<>(thin.key, thin.holder, thin.holderId);
      if (contents.hasRemovalConsumer()) {
        lock.borrow(thin.value, node.weight());
      }
      Claim<K, V> claim = newClaim(node.hash, thin.key, node);
      claim.lock = lock;
      thin.setClaim(claim);
      return claim;
    } catch (Throwable fromKey) {
      return null;
    }
  }

  /** Lets overwrites of a node in again, unless its key is claimed. */
  public final void release(Node<K, V> node) {
    if (claimOf(node) == null) {
      node.unguard();
    }
  }

  /** Keeps the key's lock in being, so that everybody queues on the same one. */
  public final void pin(Claim<K, V> claim) {
    if (claim.lock == null) {
      try {
        claim.lock = new KeyLock<>(claim.claimedKey());
      } catch (Throwable t) {
        dropIfIdle(claim);
        throw t;
      }
    }
    claim.lock.pins++;
  }

  /** Pins the key's lock, and takes it if no other thread wants it. Returns whether it did. */
  public final boolean pinAndTryLock(Claim<K, V> claim) {
    if (claim.lock == null) {
      try {
        claim.lock =
            new KeyLock<>(claim.claimedKey(), Thread.currentThread(), ThreadIds.currentId());
      } catch (Throwable t) {
        dropIfIdle(claim);
        throw t;
      }
      return true;
    }
    claim.lock.pins++;
    return claim.lock.tryHold();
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

  /** Forgets a claim that is still thin. Never throws. */
  public final void dropThin(Claim<K, V> claim) {
    claim.thin = false;
    dropIfIdle(claim);
  }

  /** Returns all the claims, inflated. */
  public final List<Claim<K, V>> claims() {
    List<Node<K, V>> nodes = new ArrayList<>();
    Buckets.collect(claims, nodes);
    List<Claim<K, V>> all = nodes.stream().map(node -> (Claim<K, V>) node).toList();
    all.forEach(Claim::inflate);
    return all;
  }

  /** Takes over the claims of the set that it replaces, where they can still be found. */
  final void shareClaims(ClaimSet<K, V> old) {
    claims = old.claims;
  }

  /** Lets go of claims that another set has taken over. */
  final void forgetClaims() {
    claims = null;
  }
}
