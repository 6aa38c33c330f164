package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Read-modify-write under key locks: {@code update} and the {@code compute} family.
 *
 * <p>The function works on private {@link Edit}s, which are then committed under all their stripes
 * at once, so a snapshot sees all or none. Locally, only clearing the cache gets past the key
 * locks. If it did, the result may derive from invalidated values, and the update counts as having
 * happened just before the clearing: its values are reported removed, and never stored. An
 * invalidation from the cache's link gets past too, and then all the keys that the update changed
 * are removed.
 */
public final class Updates<K, V> {
  /** Makes nested updates count as nested work, so that their stack is checked. */
  private static final WaitGraph.Blocker FRAME =
      new WaitGraph.Blocker() {
        @Override
        public @Nullable Thread worker() {
          return null;
        }

        @Override
        public String describe() {
          return "an update";
        }
      };

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Writes<K, V> writes;

  public Updates(Store<K, V> store, KeyLocks<K, V> locks, Writes<K, V> writes) {
    this.store = store;
    this.locks = locks;
    this.writes = writes;
  }

  public void update(List<K> keys, Consumer<? super Map<K, V>> function, Deadline deadline) {
    Map<K, Edit<K, V>> edits = new LinkedHashMap<>();
    keys.forEach(key -> edits.computeIfAbsent(key, Edit::new));
    WorkingMap<K, V> map = new WorkingMap<>(edits);
    WaitGraph.checkStack();
    run(
        locks.lockAll(edits.keySet(), deadline),
        edits.values(),
        () -> {
          try {
            function.accept(map);
          } finally {
            map.end();
          }
        });
  }

  /**
   * Gives the key the value that {@code function} makes of its present one, null meaning none, and
   * returns that. Nothing is written, and the function is not called, unless the present one {@code
   * applies}.
   */
  public @Nullable V compute(
      K key, Predicate<@Nullable V> applies, Function<@Nullable V, @Nullable V> function) {
    Edit<K, V> edit = new Edit<>(key);
    WaitGraph.checkStack();
    run(
        locks.lock(edit.hash, key, Deadline.start(Wait.forever())),
        List.of(edit),
        () -> {
          if (applies.test(edit.value)) {
            edit.set(function.apply(edit.value));
          }
        });
    return edit.value;
  }

  private void run(Guard held, Collection<Edit<K, V>> edits, Runnable function) {
    Change<K, V> change;
    Change<K, V> withheld = Change.untimed(store.contents());
    try (held) {
      try {
        Contents<K, V> contents = read(edits, withheld);
        WaitGraph.enter(FRAME);
        try {
          function.run();
        } finally {
          WaitGraph.exit();
        }
        change = commit(contents, edits);
      } finally {
        endLoans(edits, withheld);
      }
    } finally {
      store.announce(withheld);
    }
    if (change != null) {
      for (Edit<K, V> edit : edits) {
        if (edit.changed) {
          store.broadcast.key(edit.key);
        }
      }
      store.finish(change);
    }
  }

  /** Reads the keys' values, and returns the contents that they came from. */
  private Contents<K, V> read(Collection<Edit<K, V>> edits, Change<K, V> withheld) {
    while (true) {
      Contents<K, V> contents = store.contents();
      long now = store.lifetimes.now();
      for (Edit<K, V> edit : edits) {
        edit.claim = requireNonNull(store.stripe(edit.hash).findClaim(edit.hash, edit.key));
        // Before the value, which a revocation removes first.
        edit.revocations = edit.claim.revocations;
        edit.tagInvalidations = edit.claim.tagInvalidations;
        edit.original = borrow(edit, contents.find(edit.hash, edit.key), now);
        edit.value = edit.original;
      }
      if (contents == store.contents()) {
        return contents;
      }
      endLoans(edits, withheld); // The clearing may have reported these values already.
    }
  }

  private @Nullable V borrow(Edit<K, V> edit, @Nullable Node<K, V> node, long now) {
    if (node == null || !store.editor.lends()) {
      return store.lifetimes.valueAt(node, now);
    }
    Stripe<K, V> stripe = store.stripe(edit.hash);
    stripe.lock();
    try {
      V value = store.lifetimes.valueAt(node, now);
      edit.loan = value == null ? null : store.editor.lend(node, value);
      return value;
    } finally {
      stripe.unlock();
    }
  }

  private void endLoans(Collection<Edit<K, V>> edits, Change<K, V> withheld) {
    for (Edit<K, V> edit : edits) {
      if (edit.loan != null) {
        store.editor.endLoan(edit.key, edit.loan, withheld);
        edit.loan = null;
      }
    }
  }

  private @Nullable Change<K, V> commit(Contents<K, V> contents, Collection<Edit<K, V>> all) {
    List<Edit<K, V>> edits = new ArrayList<>(all.size());
    BitSet stripes = new BitSet();
    for (Edit<K, V> edit : all) {
      stripes.set(store.stripeIndex(edit.hash));
      if (edit.changed) {
        edits.add(edit);
      }
    }
    while (!edits.isEmpty()) {
      long now = store.lifetimes.now();
      for (Edit<K, V> edit : edits) {
        if (edit.value != null) {
          edit.draft = store.drafts.draft(contents, edit.hash, edit.key, edit.value, now, UNSET);
        }
      }
      Change<K, V> change = new Change<>(contents, edits.get(0).hash, now);
      if (store.locked(
          stripes, () -> apply(edits, all.stream().anyMatch(Edit::isRevoked), change))) {
        return change;
      }
    }
    return null;
  }

  /** Returns false, having changed nothing, if a draft has to be made again. */
  private boolean apply(List<Edit<K, V>> edits, boolean revoked, Change<K, V> change) {
    if (!store.isCurrent(change)) {
      for (Edit<K, V> edit : edits) {
        reportDropped(edit, change);
        store.stripe(edit.hash).noteWrite(edit.hash); // It still beats a fill that began before it.
      }
      return true;
    }
    for (Edit<K, V> edit : edits) {
      edit.node = change.contents.find(edit.hash, edit.key);
      if (edit.draft != null && !store.drafts.suits(edit.draft, edit.node, change.now)) {
        return false;
      }
    }
    edits.forEach(edit -> edit.beaten = revoked || edit.hasVoidTag());
    reserveAll(edits, change.contents);
    for (Edit<K, V> edit : edits) {
      if (edit.beaten) {
        reportDropped(edit, change);
      } else if (edit.loan != null) {
        store.editor.endLoan(edit.key, edit.loan, edit.value, change);
        edit.loan = null;
      }
      if (edit.value == null || edit.beaten) {
        writes.remove(edit.hash, edit.node, edit.claim, change);
      } else {
        store.editor.assign(
            store.stripe(edit.hash),
            requireNonNull(edit.node),
            edit.value,
            requireNonNull(edit.draft),
            change);
        writes.noteAssigned(edit.hash, edit.claim, change);
      }
    }
    return true;
  }

  /** The last step in which a key can throw. Nothing is visible yet, so it can be undone. */
  private void reserveAll(List<Edit<K, V>> edits, Contents<K, V> contents) {
    try {
      for (Edit<K, V> edit : edits) {
        if (edit.value != null && !edit.beaten) {
          edit.node = store.editor.reserve(contents, edit.node, edit.hash, edit.key);
        }
      }
    } catch (Throwable t) {
      for (Edit<K, V> edit : edits) {
        if (edit.node != null && !edit.node.isLive()) {
          contents.remove(edit.node);
        }
      }
      throw t;
    }
  }

  /**
   * Whoever removes the old value reports it, so a new one that is the same needs no second report.
   */
  private void reportDropped(Edit<K, V> edit, Change<K, V> change) {
    if (edit.value != null && edit.value != edit.original) {
      store.editor.report(edit.key, edit.value, 0, RemovalCause.EXPLICIT, change);
    }
  }
}
