package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Entries;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Read-modify-write under key locks: {@code update} and the {@code compute} family.
 *
 * <p>The function works on private {@link Edit}s, which are then committed under all their segments
 * at once, so a snapshot sees all or none. Locally, only clearing the cache gets past the key
 * locks. If it did, the result may derive from invalidated values, and the update counts as having
 * happened just before the clearing: its values are reported removed, and never stored. An
 * invalidation from the cache's link gets past too, and then all the keys that the update changed
 * are removed.
 */
public final class Updates<K, V> {
  /** When a {@link #compute} calls its function. */
  public enum When {
    ALWAYS,
    /** It is a load in all but name, so the cache's link is not told. */
    ABSENT,
    /**
     * An absent key is invalidated, since a load under way or a copy elsewhere may have a value.
     */
    PRESENT
  }

  private static final WaitGraph.Blocker FRAME = new WaitGraph.Frame("an update");

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Lifetimes<K, V> lifetimes;
  private final Entries<K, V> entries;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;
  private final Stats stats;

  public Updates(Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    invalidations = parts.invalidations();
    broadcast = parts.broadcast();
    stats = parts.stats();
  }

  /**
   * Gives the key the value that {@code function} makes of its present one, null meaning none, and
   * returns that. The key is locked in one hold of its segment, and stored and unlocked in another.
   *
   * @param lifetime the new value's exact lifetime, or UNSET
   */
  public @Nullable V compute(
      int hash,
      K key,
      When when,
      long lifetime,
      BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    WaitGraph.enter(FRAME);
    Edit<K, V> edit = null;
    Segment<K, V> segment = null;
    try {
      edit = new Edit<>(locks.acquire(hash, key, Deadline.FOREVER));
      long since = invalidations.sequence();
      Contents<K, V> contents = store.contents();
      while (!read(edit, contents)) {
        contents = store.contents();
      }
      if (when == When.PRESENT && edit.value == null) {
        edit.set(null);
      } else if (when != When.ABSENT || edit.value == null) {
        edit.set(function.apply(key, edit.value));
        edit.changed = when != When.ABSENT || edit.value != null;
      }
      if (edit.changed) {
        long now = lifetimes.now();
        prepare(edit, lifetime, now);
        for (segment = store.lock(hash); mustWait(segment, edit, now); segment = store.lock(hash)) {
          EvictionNotice<K, V> notice = requireNonNull(edit.claim.notice());
          Segment<K, V> locked = segment;
          segment = null;
          store.unlock(locked);
          notice.await(Deadline.FOREVER);
        }
        segment.defer(when == When.ABSENT ? null : broadcast.keyLater(key));
        commit(
            segment,
            edit,
            contents,
            isBeaten(edit, edit.isRevoked(), since),
            edit.claim.entry(),
            now);
      }
      return edit.value;
    } finally {
      Deferred rest = null;
      if (edit != null) {
        segment = segment != null ? segment : store.lock(hash);
        abandon(segment, edit);
        rest = locks.release(segment, edit.claim);
      }
      WaitGraph.exit();
      Deferred.runAll(rest);
    }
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
        WaitGraph.enter(FRAME);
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
            abandon(segment, edit);
            held.defer(store.unlockQuietly(segment));
          }
        }
      }
    }
  }

  private Contents<K, V> readAll(List<Edit<K, V>> edits) {
    while (true) {
      Contents<K, V> contents = store.contents();
      if (edits.stream().allMatch(edit -> read(edit, contents))) {
        return contents;
      }
    }
  }

  /** Reads a locked key's value, and returns false if the contents are no longer the cache's. */
  private boolean read(Edit<K, V> edit, Contents<K, V> contents) {
    edit.revocations =
        edit.claim.lock().revocations(); // Before the value, which a revocation removes first.
    Node<K, V> node = contents.find(edit.claim.hash, edit.key());
    long now = node == null ? 0 : lifetimes.now();
    edit.original = lifetimes.valueAt(node, now);
    if (contents.isHeard()) {
      borrow(edit, node, contents, now);
    }
    edit.value = edit.original;
    return contents == store.contents();
  }

  /** Also waits for the eviction listener, so that it has returned before the function runs. */
  private void borrow(
      Edit<K, V> edit, @Nullable Node<K, V> node, Contents<K, V> contents, long now) {
    EvictionNotice<K, V> notice;
    Segment<K, V> segment = store.lock(edit.claim.hash);
    try {
      abandon(segment, edit);
      boolean current = node != null && segment.contents() == contents && node.isLive();
      edit.original = current ? lifetimes.valueAt(node, now) : null;
      if (node != null && edit.original != null) {
        edit.borrowed = edit.claim.lock().borrow(edit.original, node.weight());
      } else if (current && lifetimes.staleValueAt(node, now) == null) {
        segment.makeWay(node, now);
      }
      notice = edit.claim.notice();
    } finally {
      store.unlock(segment);
    }
    if (notice != null) {
      notice.await(Deadline.FOREVER);
    }
  }

  private void prepare(Edit<K, V> edit, long lifetime, long now) {
    V value = edit.value;
    int hash = edit.claim.hash;
    K key = edit.key();
    if (value != null && lifetime == UNSET) {
      edit.fresh = entries.create(hash, key, value, edit.claim.entry(), now);
    } else if (value != null) {
      edit.fresh =
          entries.create(
              hash,
              key,
              value,
              entries.weigh(key, value),
              entries.tags(key, value),
              now + lifetime,
              lifetimes.refreshAt(hash, key, value, now),
              now);
    }
  }

  /** Returns whether the eviction listener has yet to return from a call for the key. */
  private boolean mustWait(Segment<K, V> segment, Edit<K, V> edit, long now) {
    if (edit.fresh != null && !edit.borrowed) {
      segment.makeWay(edit.claim.entry(), now);
    }
    return edit.fresh != null && edit.claim.notice() != null;
  }

  private boolean isBeaten(Edit<K, V> edit, boolean revoked, long since) {
    return revoked || (edit.fresh != null && invalidations.beatsUpdate(since, edit.fresh.tags()));
  }

  private void commitAll(
      KeyLocks<K, V>.Held held, List<Edit<K, V>> all, Contents<K, V> contents, long since) {
    List<Edit<K, V>> edits = all.stream().filter(edit -> edit.changed).toList();
    long now = lifetimes.now();
    edits.forEach(edit -> prepare(edit, UNSET, now));
    int[] hashes = all.stream().mapToInt(edit -> edit.claim.hash).toArray();
    while (!edits.isEmpty()) {
      EvictionNotice<K, V> notice = null;
      Store<K, V>.Hold hold = store.lock(hashes);
      try {
        for (Edit<K, V> edit : edits) {
          notice =
              mustWait(hold.segment(edit.claim.hash), edit, now) ? edit.claim.notice() : notice;
        }
        if (notice == null) {
          boolean revoked = all.stream().anyMatch(Edit::isRevoked);
          reserveAll(
              hold, edits, edit -> hold.contents == contents && !isBeaten(edit, revoked, since));
          for (Edit<K, V> edit : edits) {
            Node<K, V> node = edit.claim.entry();
            boolean beaten = isBeaten(edit, revoked, since);
            held.defer(broadcast.keyLater(edit.key()));
            commit(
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

  /** Makes one edit take effect. {@code node} is as in {@link Segment#store}. */
  private void commit(
      Segment<K, V> segment,
      Edit<K, V> edit,
      Contents<K, V> read,
      boolean beaten,
      @Nullable Node<K, V> node,
      long now) {
    Claim<K, V> claim = edit.claim;
    if (segment.contents() != read) {
      segment.outdate(claim.hash, claim); // It still beats a fill that began before it.
      return;
    }
    if (beaten || edit.fresh == null) {
      segment.invalidate(claim.hash, node, claim, now);
    } else {
      if (read.isTooHeavy(edit.fresh)) {
        giveBack(segment, edit, true); // Or the new value's eviction would pass for the old one's.
      }
      segment.store(node, claim, edit.fresh, now);
      segment.overtake(claim.hash, claim, true);
      stats.count(Counter.PUTS);
    }
    if (!beaten) {
      edit.changed = false;
      giveBack(segment, edit, true);
    }
  }

  private void giveBack(Segment<K, V> segment, Edit<K, V> edit, boolean writes) {
    if (edit.borrowed) {
      edit.borrowed = false;
      segment.giveBack(edit.claim, writes, edit.value);
    }
  }

  /** Reports what is left of an edit that was not committed. */
  private void abandon(Segment<K, V> segment, Edit<K, V> edit) {
    giveBack(segment, edit, false);
    // Whoever removes the old value reports it, so a new one that is the same needs no second
    // report.
    if (edit.changed && edit.value != null && edit.value != edit.original) {
      segment.discard(edit.claim.hash, edit.key(), edit.value, RemovalCause.EXPLICIT);
    }
  }
}
