package dev.latchkey.internal.store;

import dev.latchkey.Link;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells the cache's link, if it has one, of explicit changes. Call it under no internal lock. */
public final class Broadcast<K> {
  private final AtomicReference<Link.@Nullable Listener<? super K>> listener =
      new AtomicReference<>();
  private final SparseLog log = new SparseLog();

  /** Sets the listener, and returns false if there is one already. */
  public boolean open(Link.Listener<? super K> opened) {
    return listener.compareAndSet(null, opened);
  }

  public void close() {
    listener.set(null);
  }

  public boolean isOpen() {
    return listener.get() != null;
  }

  public void key(K key) {
    if (isOpen()) {
      tell(open -> open.onKey(key));
    }
  }

  /** Returns {@link #key} as something to do after the lock that the caller holds. */
  public @Nullable Deferred keyLater(K key) {
    return isOpen() ? Deferred.of(() -> key(key)) : null;
  }

  public void timedRefresh(K key) {
    tell(open -> open.onTimedRefresh(key));
  }

  public void tag(String tag) {
    tell(open -> open.onTag(tag));
  }

  public void all() {
    tell(Link.Listener::onAll);
  }

  private void tell(Consumer<Link.Listener<? super K>> message) {
    Link.Listener<? super K> open = listener.get();
    try {
      if (open != null) {
        message.accept(open);
      }
    } catch (Throwable t) {
      log.warn("The link's listener threw", t);
    }
  }
}
