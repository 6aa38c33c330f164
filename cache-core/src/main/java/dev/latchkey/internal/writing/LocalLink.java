package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Link;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.store.Store;
import java.util.function.BooleanSupplier;

/** A cache's {@link Link}. Its state changes under all the stripes' locks. */
public final class LocalLink<K, V> implements Link<K> {
  private final Store<K, V> store;
  private final Writes<K, V> writes;
  private final Tags<K, V> tags;
  private final Replacements<K, V> replacements;
  private volatile boolean closed;

  public LocalLink(
      Store<K, V> store,
      Writes<K, V> writes,
      Tags<K, V> tags,
      Replacements<K, V> replacements,
      Listener<? super K> listener) {
    this.store = store;
    this.writes = writes;
    this.tags = tags;
    this.replacements = replacements;
    if (!store.broadcast.open(requireNonNull(listener, "listener"))) {
      throw new IllegalStateException("The cache has an open link already");
    }
  }

  @Override
  public void invalidate(K key) {
    int hash = Hashing.of(key);
    if (!closed) {
      writes.revoke(hash, key);
    }
  }

  @Override
  public void invalidateTag(String tag) {
    requireNonNull(tag, "tag");
    if (!store.drafts.isTagged()) {
      invalidateAll();
    } else if (!closed) {
      tags.revoke(tag);
    }
  }

  @Override
  public void invalidateAll() {
    if (!closed) {
      replacements.revoke();
    }
  }

  @Override
  public void suspend() {
    change(
        () -> {
          store.suspended = true;
          return !store.contents().suspended;
        });
  }

  @Override
  public void resume() {
    change(this::lift);
  }

  @Override
  public void close() {
    change(
        () -> {
          closed = true;
          store.broadcast.close();
          return lift();
        });
  }

  private boolean lift() {
    store.suspended = false;
    return store.contents().suspended;
  }

  /** Takes a step, and if it says so installs empty contents, which follow the store's flag. */
  private void change(BooleanSupplier step) {
    if (store.exclusively(() -> !closed && step.getAsBoolean())) {
      replacements.revoke();
    }
  }
}
