package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Postponed;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Changes several keys, all or nothing. The {@link Edit}s are committed under all their segments at
 * once, so a snapshot sees all or none.
 */
public final class Updates<K, V> {
  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;
  private final Leases<V> leases;
  private final Edits<K, V> steps;
  private final EditReads<K, V> reads;

  public Updates(Store<K, V> store, KeyLocks<K, V> locks, Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    lifetimes = components.lifetimes();
    entries = components.entries();
    invalidations = components.invalidations();
    broadcast = components.broadcast();
    leases = components.removals().leases;
    steps = new Edits<>(components);
    reads = new EditReads<>(store, components, steps);
  }

  public void update(List<K> keys, Consumer<? super Map<K, V>> function, Deadline deadline) {
    Set<K> distinct = entries.newSet(keys);
    boolean outermost = store.contents().hasRemovalConsumer() && Postponed.begin();
    try {
      for (Edit<K, V> unread; (unread = attempt(distinct, function, deadline)) != null; ) {
        unread.awaitListener(deadline);
      }
    } finally {
      Postponed.end(outermost);
    }
  }

  /** Returns null; or, without having called the function, an edit that could not be read. */
  private @Nullable Edit<K, V> attempt(
      Set<K> keys, Consumer<? super Map<K, V>> function, Deadline deadline) {
    Leases<V>.Hold values = null;
    try (KeyLocks<K, V>.Held held = locks.lockAll(keys, deadline)) {
      List<Edit<K, V>> edits = held.claims().stream().map(Edit::new).toList();
      try {
        long since = invalidations.sequence();
        Contents<K, V> contents = store.contents();
        for (Edit<K, V> edit : edits) {
          if (!reads.read(edit, contents)) {
            return edit;
          }
        }
        apply(function, edits);
        List<Edit<K, V>> changed = edits.stream().filter(edit -> edit.changed).toList();
        if (leases.isCounting()) {
          values = leases.hold(changed.stream().<@Nullable V>map(edit -> edit.value).toList());
        }
        commitAll(held, edits, changed, contents, since);
        return null;
      } finally {
        for (int i = 0; i < edits.size(); i++) {
          end(held, edits.get(i));
        }
      }
    } finally {
      if (values != null) {
        values.close();
      }
    }
  }

  private void apply(Consumer<? super Map<K, V>> function, List<Edit<K, V>> edits) {
    WorkingMap<K, V> map = new WorkingMap<>(edits, entries::mapKey);
    WaitGraph.enter(Edits.FRAME);
    try {
      function.accept(map);
    } catch (Throwable t) {
      for (int i = 0; i < edits.size(); i++) {
        edits.get(i).changed = false; // A function that throws hands nothing over.
      }
      throw t;
    } finally {
      WaitGraph.exit();
      map.end();
    }
  }

  private void end(KeyLocks<K, V>.Held held, Edit<K, V> edit) {
    held.defer(edit.later);
    if (edit.borrowed || edit.changed) {
      Segment<K, V> segment = store.lock(edit.claim.hash);
      try {
        steps.abandon(segment, edit);
      } catch (VirtualMachineError e) {
        // This report is lost, but the other edits must end too.
      } finally {
        held.defer(store.unlockQuietly(segment));
      }
    }
  }

  private void commitAll(
      KeyLocks<K, V>.Held held,
      List<Edit<K, V>> all,
      List<Edit<K, V>> edits,
      Contents<K, V> contents,
      long since) {
    long now = lifetimes.now();
    int[] hashes = all.stream().mapToInt(edit -> edit.claim.hash).toArray();
    for (int tries = 0; !edits.isEmpty(); tries++) {
      edits.forEach(edit -> reads.prepare(edit, UNSET, now));
      Store<K, V>.Hold hold = store.lock(hashes);
      try {
        boolean ready = true;
        for (Edit<K, V> edit : edits) {
          ready &= reads.isReady(hold.segment(edit.claim.hash), edit, tries, now);
        }
        if (ready) {
          storeAll(held, hold, edits, contents, all.stream().anyMatch(Edit::isRevoked), since, now);
          return;
        }
      } finally {
        held.defer(hold.release());
      }
      edits.forEach(edit -> edit.awaitListener(Deadline.FOREVER));
    }
  }

  private void storeAll(
      KeyLocks<K, V>.Held held,
      Store<K, V>.Hold hold,
      List<Edit<K, V>> edits,
      Contents<K, V> contents,
      boolean revoked,
      long since,
      long now) {
    int done = 0;
    try {
      reserveAll(
          hold, edits, edit -> hold.contents == contents && !steps.isBeaten(edit, revoked, since));
      for (; done < edits.size(); done++) {
        Edit<K, V> edit = edits.get(done);
        Node<K, V> node = edit.claim.entry();
        boolean beaten = steps.isBeaten(edit, revoked, since);
        held.defer(broadcast.keyLater(edit.key()));
        steps.commit(
            hold.segment(edit.claim.hash),
            edit,
            contents,
            beaten,
            node == null && !beaten ? edit.fresh : node,
            now);
      }
    } finally {
      for (; done < edits.size(); done++) {
        Edit<K, V> edit = edits.get(done);
        if (edit.reserved
            && edit.fresh != null
            && edit.fresh.storedKey() != null
            && edit.claim.entry() == null) {
          hold.contents.remove(edit.fresh);
          edit.fresh.kill();
        }
      }
    }
  }

  /** Links the new keys' nodes: the last step in which a key can throw. It can still be undone. */
  private void reserveAll(
      Store<K, V>.Hold hold, List<Edit<K, V>> edits, Predicate<Edit<K, V>> stores) {
    Map<Node<K, V>, Object> reserved = new HashMap<>();
    for (Edit<K, V> edit : edits) {
      if (edit.fresh != null
          && edit.claim.entry() == null
          && stores.test(edit)
          && !hold.contents.suspended) {
        Object value = hold.segment(edit.claim.hash).reserve(edit.fresh);
        edit.reserved = true;
        reserved.put(edit.fresh, value);
      }
    }
    reserved.forEach(Node::setValue);
  }
}
