package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.Policy;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Stores values that were loaded without a {@link Claim}: a bulk loader's extra entries, and fills.
 * No write can have marked them, so they go by the stripe's counts of writes, and are dropped when
 * in doubt.
 */
public final class Offers {
  private Offers() {}

  /** Returns a fill that no later write of the key can be overwritten by. */
  public static <K, V> Policy.Fill<V> beginFill(Store<K, V> store, K key) {
    int hash = Hashing.of(key);
    store.requireStripes();
    Stripe<K, V> home = store.stripe(hash);
    int version;
    home.lock();
    try {
      version = home.version(hash);
    } finally {
      home.unlock();
    }
    return value -> {
      Objects.requireNonNull(value, "value");
      Change<K, V> change = offer(store, hash, key, value, each -> each.version(hash) == version);
      if (change != null) {
        store.stats.count(Counter.PUTS);
        store.finish(change);
      }
      return change != null && !change.contents.suspended;
    };
  }

  /**
   * Stores the value if the key is absent and idle and its stripe is {@code unwritten}. Returns the
   * change to finish, or null if nothing was stored.
   */
  public static <K, V> @Nullable Change<K, V> offer(
      Store<K, V> store, int hash, K key, V value, Predicate<Stripe<K, V>> unwritten) {
    long now = store.lifetimes.now();
    Draft draft = store.drafts.draft(store.contents(), hash, key, value, now, UNSET);
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      Change<K, V> change = new Change<>(store.contents(), hash, now);
      Node<K, V> node = change.contents.find(hash, key);
      Claim<K, V> claim = stripe.findClaim(hash, key);
      if (!unwritten.test(stripe)
          || (claim != null && (claim.running != null || claim.isLockedByOther()))
          || store.lifetimes.valueAt(node, now) != null
          || !store.drafts.suits(draft, node, now)) {
        return null;
      }
      node = store.editor.reserve(change.contents, node, hash, key);
      store.assignAlone(stripe, node, value, draft, change);
      return change;
    } finally {
      stripe.unlock();
    }
  }
}
