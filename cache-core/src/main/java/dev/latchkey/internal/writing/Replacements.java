package dev.latchkey.internal.writing;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.snapshot.UndoLog;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EvictionNotice;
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
  private final Components<K, V> components;

  /** Whether the next contents are to store nothing. Changed under all the segments' locks. */
  private volatile boolean suspended;

  public Replacements(Store<K, V> store, KeyLocks<K, V> locks, Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    this.components = components;
  }

  public void clear() {
    store.checkStack();
    replace(List.of(), null, true);
  }

  /** Clears the cache for its link, which is not told. */
  public void revoke() {
    store.checkStack();
    replace(List.of(), null, false);
  }

  /** Suspends or resumes the cache if {@code allowed}, which is asked while all writers are out. */
  void setSuspended(boolean next, BooleanSupplier allowed) {
    store.checkStack();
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

  /** A new entry. */
  private record Given<K, V>(int hash, K key, V value) {}

  /** Installs the entries, after waiting for key locks and the eviction listener. */
  public void replace(Map<K, V> given, Deadline deadline) {
    store.checkStack();
    Map<K, V> distinct = components.entries().newMap();
    distinct.putAll(given);
    List<Given<K, V>> entries = new ArrayList<>(distinct.size());
    distinct.forEach(
        (key, value) -> entries.add(new Given<>(components.entries().hash(key), key, value)));
    replace(entries, deadline, true);
  }

  private void replace(List<Given<K, V>> entries, @Nullable Deadline deadline, boolean broadcast) {
    try (Leases<V>.Hold values =
        components.removals().leases.hold(entries.stream().map(Given::value).toList())) {
      if (deadline != null && components.lifetimes().isTimed()) {
        // Lifetimes must not run during a long wait.
        whenFree(entries, deadline, components.lifetimes().now()).close();
      }
      Deferred reported =
          broadcast ? components.broadcast().expect(components.broadcast()::all) : null;
      try {
        while (!attempt(entries, values, deadline, broadcast, reported)) {}
      } catch (Throwable t) {
        Deferred.runAll(reported);
        throw t;
      }
    }
  }

  /** Returns false, having changed nothing, if the new contents no longer suit the cache. */
  private boolean attempt(
      List<Given<K, V>> entries,
      Leases<V>.Hold values,
      @Nullable Deadline deadline,
      boolean broadcast,
      @Nullable Deferred reported) {
    long basis = components.lifetimes().basis(null);
    long now = components.lifetimes().now();
    Contents<K, V> fresh = store.newContents(entries.size(), suspended);
    List<Node<K, V>> unfit = new ArrayList<>();
    for (Given<K, V> entry : entries) {
      Node<K, V> node = components.entries().create(entry.hash, entry.key, entry.value, null, now);
      if (fresh.suspended || fresh.isTooHeavy(node)) {
        unfit.add(node);
      } else {
        fresh.stage(node, now);
      }
    }
    Table<K, V> installed = fresh.reports && !fresh.hasRemovalConsumer() ? copyOf(fresh) : fresh;
    Store<K, V>.Hold old = deadline == null ? store.lockAll() : whenFree(entries, deadline, now);
    Store<K, V>.Hold next = null;
    try {
      if (fresh.suspended != suspended || components.lifetimes().hasMoved(null, basis, 0)) {
        return false;
      }
      List<Retirement<K, V>> retirements = prepareReports(old, fresh, now);
      List<Claim<K, V>> claims = old.claims();
      next = old.install(fresh);
      values.handOver();
      takeOver(next, retirements, claims, unfit, now);
      components.stats().add(Counter.PUTS, entries.size());
    } finally {
      Deferred rest = Deferred.join(old.release(), next == null ? null : next.release());
      Reference.reachabilityFence(entries);
      try {
        if (next != null && broadcast) {
          components.broadcast().all();
          Deferred.runAll(reported);
        }
      } finally {
        Deferred.runAll(rest);
      }
    }
    if (!fresh.hasRemovalConsumer()
        && (fresh.reports || !old.contents.snapshots.open().isEmpty())) {
      retireUnheard(old.contents, fresh.isStaged() ? installed : null, now);
    }
    old.contents.snapshots.open().forEach(UndoLog::complete);
    store.cleanUp(now);
    return true;
  }

  /**
   * Keeps all writers out, once no other thread holds a key and the eviction listener has finished
   * with the new keys. Expiry is judged at one time, or each wait would bring more to wait for.
   */
  private Store<K, V>.Hold whenFree(List<Given<K, V>> entries, Deadline deadline, long now) {
    return locks.whenUnlocked(
        deadline,
        hold -> {
          List<EvictionNotice<K, V>> notices = new ArrayList<>();
          for (int i = 0; hold.contents.hasEvictionListener() && i < entries.size(); i++) {
            Given<K, V> entry = entries.get(i);
            Segment<K, V> segment = hold.segment(entry.hash);
            segment.expireForListener(segment.find(entry.hash, entry.key), now);
            Optional.ofNullable(segment.findClaim(entry.hash, entry.key))
                .map(Claim::notice)
                .ifPresent(notices::add);
          }
          return notices;
        });
  }

  private List<Retirement<K, V>> prepareReports(
      Store<K, V>.Hold old, Contents<K, V> fresh, long now) {
    List<Retirement<K, V>> retirements = new ArrayList<>();
    if (fresh.hasRemovalConsumer()) {
      Map<@Nullable Node<K, V>, Claim<K, V>> claims = new HashMap<>();
      old.claims().forEach(claim -> claims.put(claim.entry(), claim));
      old.contents.forEach(
          node -> {
            Retirement<K, V> retirement =
                Retirement.of(
                    old.segment(node.hash),
                    node,
                    claims.get(node),
                    fresh.isStaged() ? fresh : null,
                    now);
            if (retirement != null) {
              retirements.add(retirement);
            }
          });
    }
    return retirements;
  }

  /** Walks by index: the first two steps must not need memory. */
  private void takeOver(
      Store<K, V>.Hold next,
      List<Retirement<K, V>> retirements,
      List<Claim<K, V>> claims,
      List<Node<K, V>> unfit,
      long now) {
    for (int i = 0; i < retirements.size(); i++) {
      Retirement<K, V> retirement = retirements.get(i);
      retirement.submit(next.segment(retirement.hash()), components.removals().leases);
    }
    for (int i = 0; i < claims.size(); i++) {
      Claim<K, V> claim = claims.get(i);
      next.segment(claim.hash).beat(claim.hash, claim, claim.entry() != null);
    }
    RemovalCause cause = next.contents.suspended ? RemovalCause.EXPLICIT : RemovalCause.SIZE;
    for (int i = 0; i < unfit.size(); i++) {
      next.segment(unfit.get(i).hash).reports.reportUnfit(unfit.get(i), cause);
    }
    SizeAdvice advice = components.advice();
    if (advice != null) {
      advice.invalidateAll();
      next.contents.forEach(node -> advice.write(node, now));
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
        for (Node<K, V> node : nodes) {
          Retirement<K, V> retirement = Retirement.of(segment, node, null, fresh, now);
          if (retirement != null) {
            retirement.submit(segment, components.removals().leases);
          }
        }
      } finally {
        store.unlock(segment);
      }
    }
  }
}
