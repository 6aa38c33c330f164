package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Link;
import dev.latchkey.internal.store.Components;

/** A cache's {@link Link}. */
public final class LocalLink<K, V> implements Link<K> {
  private final Components<K, V> components;
  private final Invalidator<K, V> invalidator;
  private final Replacements<K, V> replacements;

  /** Set while all writers are kept out, as is the cache's suspension. */
  private volatile boolean closed;

  private volatile Runnable onClose = () -> {};

  public LocalLink(
      Components<K, V> components,
      Invalidator<K, V> invalidator,
      Replacements<K, V> replacements,
      Listener<? super K> listener) {
    this.components = components;
    this.invalidator = invalidator;
    this.replacements = replacements;
    if (!components.broadcast().open(requireNonNull(listener, "listener"))) {
      throw new IllegalStateException("The cache has an open link already");
    }
  }

  /** Sets what closing does first, while all writers are kept out. */
  public void onClose(Runnable action) {
    onClose = action;
  }

  @Override
  public void invalidate(K key) {
    requireNonNull(key, "key");
    if (!closed) {
      invalidator.revoke(key);
    }
  }

  @Override
  public void invalidateTag(String tag) {
    requireNonNull(tag, "tag");
    if (!components.entries().isTagged()) {
      invalidateAll();
    } else if (!closed) {
      invalidator.revokeTag(tag);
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
    replacements.setSuspended(true, () -> !closed);
  }

  @Override
  public void resume() {
    replacements.setSuspended(false, () -> !closed);
  }

  @Override
  public void close() {
    replacements.setSuspended(false, this::markClosed);
  }

  private boolean markClosed() {
    if (closed) {
      return false;
    }
    closed = true;
    onClose.run();
    components.broadcast().close();
    return true;
  }
}
