package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import org.jspecify.annotations.Nullable;

/**
 * The steps of a read-modify-write under key locks, for {@link Computes} and {@link Updates}.
 *
 * <p>The user's function works on private {@link Edit}s, which are then committed. Locally, only
 * clearing the cache gets past the key locks. If it did, the result may derive from invalidated
 * values, and the update counts as having happened just before the clearing: its values are
 * reported removed, and never stored. An invalidation from the cache's link gets past too, and then
 * all the keys that the update changed are removed.
 */
final class Edits<K, V> {
  /** Stands for a running function on its thread's stack of work. */
  static final WaitGraph.Blocker FRAME = new WaitGraph.Frame("an update");

  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Invalidations invalidations;
  private final Stats stats;

  Edits(Components<K, V> components) {
    lifetimes = components.lifetimes();
    entries = components.entries();
    invalidations = components.invalidations();
    stats = components.stats();
  }

  /** Gives a changed edit its new node. Runs user code. */
  void prepare(Edit<K, V> edit, long lifetime, long now) {
    if (edit.value != null && edit.fresh == null) {
      edit.fresh =
          create(edit.claim.hash, edit.key(), edit.value, edit.claim.entry(), lifetime, now);
    }
  }

  /** Returns an unlinked node with this exact lifetime, or with UNSET the cache's own. */
  Node<K, V> create(
      int hash, K key, V value, @Nullable Node<K, V> current, long lifetime, long now) {
    return lifetime == UNSET
        ? entries.create(hash, key, value, current, now)
        : entries.create(
            hash,
            key,
            value,
            entries.weigh(key, value),
            entries.tags(key, value),
            now + lifetime,
            lifetimes.refreshAt(hash, key, value, now),
            now);
  }

  boolean isBeaten(Edit<K, V> edit, boolean revoked, long since) {
    return revoked || (edit.fresh != null && invalidations.beatsUpdate(since, edit.fresh.tags()));
  }

  /** Makes one edit take effect. {@code node} is as in {@link Segment#store}. */
  void commit(
      Segment<K, V> segment,
      Edit<K, V> edit,
      Contents<K, V> read,
      boolean beaten,
      @Nullable Node<K, V> node,
      long now) {
    Claim<K, V> claim = edit.claim;
    if (segment.contents() != read) {
      segment.beatFills(claim.hash, claim); // It still beats a fill that began before it.
      return;
    }
    if (beaten || edit.fresh == null) {
      segment.invalidate(claim.hash, node, claim, now);
    } else {
      if (read.isTooHeavy(edit.fresh)) {
        giveBack(segment, edit, true); // Or the new value's eviction would pass for the old one's.
      }
      segment.store(node, claim, edit.fresh, now);
      segment.beat(claim.hash, claim, true);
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
      segment.reports.giveBack(edit.claim, writes, edit.value);
    }
  }

  /** Reports what is left of an edit that was not committed. */
  void abandon(Segment<K, V> segment, Edit<K, V> edit) {
    giveBack(segment, edit, false);
    // Whoever removes the old value reports it, so a new one that is the same needs no second
    // report.
    if (edit.changed && edit.value != null && edit.value != edit.original) {
      segment.reports.discard(edit.claim.hash, edit.key(), edit.value, RemovalCause.EXPLICIT);
    }
  }
}
