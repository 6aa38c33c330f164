package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.snapshot.UndoLog;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.table.Table;
import dev.latchkey.internal.tasks.Deferred;
import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Clears or replaces the whole cache. The new contents are built in private and installed in one
 * store, so readers are not held up at all. Nor are other writers for longer in a large cache than
 * in a small one, unless it has a listener or a closer: then the old values are queued for those
 * first, so that each key's removals stay in order.
 */
public final class Replacements<K, V> {
  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Parts<K, V> parts;

  /** Whether the next contents are to store nothing. Changed under all the segments' locks. */
  private volatile boolean suspended;

  public Replacements(Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    this.parts = parts;
  }

  public void clear() {
    replace(Map.of(), null, true);
  }

  /** Clears the cache for its link, which is not told. */
  void revoke() {
    replace(Map.of(), null, false);
  }

  /** Suspends or resumes the cache if {@code allowed}, which is asked while all writers are out. */
  void setSuspended(boolean next, BooleanSupplier allowed) {
    try (Store<K, V>.Hold hold = store.lockAll()) {
      if (!allowed.getAsBoolean()) {
        return;
      }
      suspended = next;
      if (hold.contents.suspended == next) {
        return;
      }
    }
    revoke();
  }

  /** Installs {@code entries}, a private map, after waiting for key locks. */
  public void replace(Map<K, V> given, Deadline deadline) {
    Map<K, V> entries = parts.entries().newMap();
    entries.putAll(given);
    if (parts.lifetimes().isTimed()) {
      locks.whenUnlocked(deadline).close(); // Lifetimes must not run during a long wait.
    }
    replace(entries, deadline, true);
  }

  private void replace(Map<K, V> entries, @Nullable Deadline deadline, boolean broadcast) {
    store.checkStack();
    Deferred reported = broadcast ? parts.broadcast().expect(parts.broadcast()::all) : null;
    try {
      while (!attempt(entries, deadline, broadcast, reported)) {}
    } catch (Throwable t) {
      Deferred.runAll(reported);
      throw t;
    }
  }

  /** Returns false, having changed nothing, if the new contents no longer suit the cache. */
  private boolean attempt(
      Map<K, V> entries,
      @Nullable Deadline deadline,
      boolean broadcast,
      @Nullable Deferred reported) {
    long now = parts.lifetimes().now();
    Contents<K, V> fresh = store.newContents(entries.size(), suspended);
    List<Node<K, V>> unfit = new ArrayList<>();
    entries.forEach(
        (key, value) -> {
          Node<K, V> node =
              parts.entries().create(parts.entries().hash(key), key, value, null, now);
          if (fresh.suspended || fresh.isTooHeavy(node)) {
            unfit.add(node);
          } else {
            fresh.stage(node, now);
          }
        });
    Table<K, V> installed = fresh.reports && !fresh.isHeard() ? copyOf(fresh) : fresh;
    Store<K, V>.Hold old = deadline == null ? store.lockAll() : locks.whenUnlocked(deadline);
    if (fresh.isStaged()
        && fresh.hasEvictionListener()
        && awaitEvictions(old, fresh, now, requireNonNull(deadline))) {
      return false;
    }
    Store<K, V>.Hold next = null;
    Deferred rest;
    try {
      Map<Node<K, V>, Claim<K, V>> claims = new HashMap<>();
      old.claims().forEach(claim -> claims.put(claim.entry(), claim));
      next = fresh.suspended == suspended ? old.install(fresh) : null;
      if (next == null) {
        return false;
      }
      takeOver(old.contents, next, claims, unfit, now);
    } finally {
      rest = Deferred.join(old.release(), next == null ? null : next.release());
      Reference.reachabilityFence(entries);
    }
    parts.stats().add(Counter.PUTS, entries.size());
    if (broadcast) {
      parts.broadcast().all();
      Deferred.runAll(reported);
    }
    Deferred.runAll(rest);
    if (!fresh.isHeard() && (fresh.reports || !old.contents.snapshots.open().isEmpty())) {
      retireUnheard(old.contents, fresh.isStaged() ? installed : null, now);
    }
    old.contents.snapshots.open().forEach(UndoLog::complete);
    store.cleanUp(now);
    return true;
  }

  /**
   * Returns false if the eviction listener has nothing to hear or finish for any new key. Otherwise
   * it releases the hold, waits for the listener, and returns true.
   */
  private boolean awaitEvictions(
      Store<K, V>.Hold old, Contents<K, V> fresh, long now, Deadline deadline) {
    List<EvictionNotice<K, V>> notices = new ArrayList<>();
    try {
      fresh.forEach(
          node -> {
            K key = requireNonNull(node.key());
            Segment<K, V> segment = old.segment(node.hash);
            segment.makeWay(segment.find(node.hash, key), now);
            Optional.ofNullable(segment.findClaim(node.hash, key))
                .map(Claim::notice)
                .ifPresent(notices::add);
          });
    } catch (Throwable fromKey) {
      old.close();
      throw fromKey;
    }
    if (!notices.isEmpty()) {
      old.close();
      notices.forEach(notice -> notice.await(deadline));
    }
    return !notices.isEmpty();
  }

  private void takeOver(
      Contents<K, V> old,
      Store<K, V>.Hold next,
      Map<Node<K, V>, Claim<K, V>> claims,
      List<Node<K, V>> unfit,
      long now) {
    SizeAdvice advice = parts.advice();
    if (advice != null) {
      advice.invalidateAll();
      next.contents.forEach(node -> advice.write(node, now));
    }
    List<Claim<K, V>> moved = next.claims();
    if (old.isHeard()) {
      Table<K, V> fresh = next.contents.isStaged() ? next.contents : null;
      old.forEach(node -> retire(old, fresh, next.segment(node.hash), node, claims.get(node), now));
    }
    for (Claim<K, V> claim : moved) {
      next.segment(claim.hash).overtake(claim.hash, claim, claim.entry() != null);
    }
    RemovalCause cause = next.contents.suspended ? RemovalCause.EXPLICIT : RemovalCause.SIZE;
    for (Node<K, V> node : unfit) {
      parts.removals().leases.retain(node.value());
      next.segment(node.hash).reports.report(node, null, cause, now);
    }
  }

  /** The old entries are counted once writers are back, against what replaced them then. */
  private Table<K, V> copyOf(Contents<K, V> fresh) {
    if (!fresh.isStaged()) {
      return fresh;
    }
    Table<K, V> copy = new Table<>(fresh.length(), 1);
    fresh.forEach(node -> copy.insert(new Node<>(node.hash, node.key(), node.value())));
    return copy;
  }

  private void retireUnheard(Contents<K, V> old, @Nullable Table<K, V> fresh, long now) {
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; nodes.clear()) {
      Segment<K, V> segment = old.lock(Table.hashAt(position));
      try {
        position = old.collect(position, nodes);
        nodes.forEach(node -> retire(old, fresh, segment, node, null, now));
      } finally {
        store.unlock(segment);
      }
    }
  }

  /** Reports an old node, and saves it for the open snapshots, which then need no old contents. */
  private void retire(
      Contents<K, V> old,
      @Nullable Table<K, V> fresh,
      Segment<K, V> reporter,
      Node<K, V> node,
      @Nullable Claim<K, V> claim,
      long now) {
    node.guard();
    old.snapshots.preserve(node);
    V value = node.value();
    V successor = successor(fresh, node);
    if (successor != null && successor == value) {
      parts.removals().leases.release(value); // Not the last user: the new contents retain it too.
    } else {
      reporter.reports.report(
          node, claim, successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED, now);
    }
  }

  /** The replacement has happened, so a key that throws now must not cut the rest short. */
  private @Nullable V successor(@Nullable Table<K, V> fresh, Node<K, V> node) {
    try {
      K key = node.key();
      Node<K, V> found = fresh == null || key == null ? null : fresh.find(node.hash, key);
      return found == null ? null : found.value();
    } catch (Throwable fromKey) {
      return null;
    }
  }
}
