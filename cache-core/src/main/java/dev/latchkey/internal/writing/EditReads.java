package dev.latchkey.internal.writing;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.tasks.Deferred;

/**
 * Reads the entry of a locked key for an {@link Edit}: before the user's function, and again before
 * the commit. Nothing here waits or calls a listener, since the key is locked.
 */
final class EditReads<K, V> {
  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final Edits<K, V> steps;

  EditReads(Store<K, V> store, Components<K, V> components, Edits<K, V> steps) {
    this.store = store;
    this.lifetimes = components.lifetimes();
    this.steps = steps;
  }

  /**
   * Reads and borrows the key's value. If it returns false, the caller unlocks its keys, waits for
   * the edit's notice if there is one, and starts again.
   */
  boolean read(Edit<K, V> edit, Contents<K, V> contents) {
    // Before the value, which a revocation removes first.
    edit.revocations = edit.claim.lock().revocations();
    Node<K, V> node = contents.find(edit.claim.hash, edit.key());
    long now = node == null ? 0 : lifetimes.now();
    if (!contents.hasRemovalConsumer()) {
      edit.original = lifetimes.valueAt(node, now);
    } else {
      Segment<K, V> segment = store.lock(edit.claim.hash);
      try {
        if (segment.contents() != contents) {
          return false;
        }
        edit.original = lifetimes.valueAt(node, now);
        if (node != null && edit.original != null) {
          edit.borrowed = edit.claim.lock().borrow(edit.original, node.weight());
          edit.notice = edit.claim.notice();
        } else {
          segment.expireForListener(edit.claim.entry(), now); // An update never sees a stale value.
          edit.notice = edit.claim.notice();
        }
      } finally {
        edit.later = Deferred.join(edit.later, store.unlockQuietly(segment));
      }
    }
    edit.value = edit.original;
    return edit.notice == null && contents == store.contents();
  }

  /** Gives a changed edit its new node, unless it has one. Runs user code. */
  void prepare(Edit<K, V> edit, long lifetime, long now) {
    if (edit.fresh == null) {
      edit.basis = lifetimes.basis(edit.claim.entry());
      steps.prepare(edit, lifetime, now);
    }
  }

  /**
   * Returns whether the edit can be committed. If not, the caller unlocks the segment, waits for
   * the edit's notice if there is one, and prepares it again.
   */
  boolean isReady(Segment<K, V> segment, Edit<K, V> edit, int tries, long now) {
    edit.notice = null;
    if (edit.fresh == null) {
      return true;
    }
    if (!edit.borrowed) {
      segment.expireForListener(edit.claim.entry(), now);
    }
    edit.notice = edit.claim.notice();
    if (lifetimes.hasMoved(edit.claim.entry(), edit.basis, tries)) {
      edit.fresh = null;
    }
    return edit.notice == null && edit.fresh != null;
  }
}
