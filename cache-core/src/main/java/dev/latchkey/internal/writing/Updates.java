package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Entries;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * Changes several keys, all or nothing. The {@link Edit}s are committed under all their segments at
 * once, so a snapshot sees all or none.
 */
public final class Updates<K, V> {
  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Lifetimes<K, V> lifetimes;
  private final Entries<K, V> entries;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;
  private final Edits<K, V> steps;

  public Updates(Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    invalidations = parts.invalidations();
    broadcast = parts.broadcast();
    steps = new Edits<>(store, parts);
  }

  public void update(List<K> keys, Consumer<? super Map<K, V>> function, Deadline deadline) {
    Map<Object, K> distinct = new LinkedHashMap<>();
    keys.forEach(key -> distinct.putIfAbsent(entries.mapKey(key), key));
    WaitGraph.checkStack();
    try (KeyLocks<K, V>.Held held = locks.lockAll(distinct.values(), deadline)) {
      List<Edit<K, V>> edits = held.claims().stream().map(Edit::new).toList();
      try {
        long since = invalidations.sequence();
        Contents<K, V> contents = readAll(edits);
        WorkingMap<K, V> map = new WorkingMap<>(edits, entries::mapKey);
        WaitGraph.enter(Edits.FRAME);
        try {
          function.accept(map);
        } catch (Throwable t) {
          edits.forEach(edit -> edit.changed = false); // A function that throws hands nothing over.
          throw t;
        } finally {
          WaitGraph.exit();
          map.end();
        }
        commitAll(held, edits, contents, since);
      } finally {
        for (Edit<K, V> edit : edits) {
          if (edit.borrowed || edit.changed) {
            Segment<K, V> segment = store.lock(edit.claim.hash);
            steps.abandon(segment, edit);
            held.defer(store.unlockQuietly(segment));
          }
        }
      }
    }
  }

  private Contents<K, V> readAll(List<Edit<K, V>> edits) {
    while (true) {
      Contents<K, V> contents = store.contents();
      if (edits.stream().allMatch(edit -> steps.read(edit, contents))) {
        return contents;
      }
    }
  }

  private void commitAll(
      KeyLocks<K, V>.Held held, List<Edit<K, V>> all, Contents<K, V> contents, long since) {
    List<Edit<K, V>> edits = all.stream().filter(edit -> edit.changed).toList();
    long now = lifetimes.now();
    edits.forEach(edit -> steps.prepare(edit, UNSET, now));
    int[] hashes = all.stream().mapToInt(edit -> edit.claim.hash).toArray();
    while (!edits.isEmpty()) {
      EvictionNotice<K, V> notice = null;
      Store<K, V>.Hold hold = store.lock(hashes);
      try {
        for (Edit<K, V> edit : edits) {
          notice =
              steps.mustWait(hold.segment(edit.claim.hash), edit, now)
                  ? edit.claim.notice()
                  : notice;
        }
        if (notice == null) {
          boolean revoked = all.stream().anyMatch(Edit::isRevoked);
          reserveAll(
              hold,
              edits,
              edit -> hold.contents == contents && !steps.isBeaten(edit, revoked, since));
          for (Edit<K, V> edit : edits) {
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
          return;
        }
      } finally {
        held.defer(hold.release());
      }
      notice.await(Deadline.FOREVER);
    }
  }

  /** Links the new keys' nodes: the last step in which a key can throw. It can still be undone. */
  private void reserveAll(
      Store<K, V>.Hold hold, List<Edit<K, V>> edits, Predicate<Edit<K, V>> stores) {
    Map<Node<K, V>, Object> reserved = new HashMap<>();
    try {
      for (Edit<K, V> edit : edits) {
        if (edit.fresh != null
            && edit.claim.entry() == null
            && stores.test(edit)
            && !hold.contents.suspended) {
          reserved.put(edit.fresh, hold.segment(edit.claim.hash).reserve(edit.fresh));
        }
      }
    } catch (Throwable t) {
      reserved.keySet().forEach(hold.contents::remove);
      throw t;
    }
    reserved.forEach(Node::setValue);
  }
}
