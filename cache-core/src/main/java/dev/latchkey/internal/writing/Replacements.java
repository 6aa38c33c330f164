package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Draft;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Fate;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.table.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Clears or replaces the whole cache. The new contents are built in private and installed in one
 * store, so that other writers are held up for the same short time at any size, and readers not at
 * all. The old entries are reported afterwards.
 */
public final class Replacements<K, V> {
  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;

  public Replacements(Store<K, V> store, KeyLocks<K, V> locks) {
    this.store = store;
    this.locks = locks;
  }

  public void clear() {
    replace(Map.of(), null, true);
  }

  /** Clears the cache for its link, which is not told. */
  void revoke() {
    replace(Map.of(), null, false);
  }

  /** Installs {@code entries}, a private map, after waiting for key locks. */
  public void replace(Map<K, V> entries, Deadline deadline) {
    if (store.lifetimes.isTimed()) {
      locks.whenUnlocked(deadline, () -> true); // Lifetimes must not run during a long wait.
    }
    replace(entries, deadline, true);
  }

  private void replace(Map<K, V> entries, @Nullable Deadline deadline, boolean broadcast) {
    for (boolean done = false; !done; ) {
      done = attempt(entries, deadline, broadcast);
    }
  }

  /** Returns false, having changed nothing, if the cache was suspended or resumed meanwhile. */
  private boolean attempt(Map<K, V> entries, @Nullable Deadline deadline, boolean broadcast) {
    long now = store.lifetimes.now();
    long maximum = store.maximum();
    Contents<K, V> fresh = store.newContents(entries.size(), maximum);
    Stripe<K, V>[] staging = store.newStaging();
    Change<K, V> change = new Change<>(fresh, 0, now);
    entries.forEach(
        (key, value) -> {
          int hash = Hashing.of(key);
          Draft draft = store.drafts.draft(fresh, hash, key, value, now, UNSET);
          Node<K, V> node = store.editor.reserve(fresh, fresh.find(hash, key), hash, key);
          store.editor.assign(staging[store.stripeIndex(hash)], node, value, draft, change);
        });
    Supplier<Contents<K, V>> install =
        () ->
            fresh.suspended == store.suspended
                ? install(change, staging, !entries.isEmpty())
                : fresh;
    Contents<K, V> old =
        deadline == null ? store.exclusively(install) : locks.whenUnlocked(deadline, install);
    if (old == fresh) {
      return false;
    }
    if (broadcast) {
      store.broadcast.all();
    }
    store.stats.add(Counter.PUTS, entries.size());
    store.finish(change);
    if (maximum != store.maximum()) {
      store.fitLanes(fresh);
    }
    if (store.editor.reports()) {
      report(old, entries, now);
    }
    return true;
  }

  private Contents<K, V> install(Change<K, V> change, Stripe<K, V>[] staging, boolean hasEntries) {
    Contents<K, V> old = store.install(change, staging);
    for (Stripe<K, V> stripe : store.stripes) {
      for (Claim<K, V> claim : stripe.claims()) {
        boolean overwritten = hasEntries && claim.running != null && has(change.contents, claim);
        store.overtake(stripe, claim, overwritten ? Fate.OVERWRITTEN : Fate.INVALIDATED, change);
      }
    }
    return old;
  }

  private boolean has(Contents<K, V> contents, Claim<K, V> claim) {
    K key = claim.key();
    return key != null && orNull(() -> contents.find(claim.hash, key)) != null;
  }

  private void report(Contents<K, V> old, Map<K, V> entries, long now) {
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; nodes.clear()) {
      position = store.collect(old, position, nodes);
      Change<K, V> change = new Change<>(old, 0, now);
      for (Node<K, V> node : nodes) {
        Object successor = entries.isEmpty() ? null : orNull(() -> entries.get(node.key()));
        if (successor != node.value()) {
          RemovalCause cause = successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED;
          store.editor.report(node, cause, change);
        }
      }
      store.announce(change);
    }
  }

  /** The replacement has happened, so a key that throws now must not cut the rest short. */
  private static @Nullable Object orNull(Supplier<@Nullable Object> lookup) {
    try {
      return lookup.get();
    } catch (Throwable t) {
      return null;
    }
  }
}
