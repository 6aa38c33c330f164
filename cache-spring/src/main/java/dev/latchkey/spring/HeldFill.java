package dev.latchkey.spring;

import dev.latchkey.Policy;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A fill that needs both its value and its transaction's commit. They come in either order, and for
 * an async method on different threads. Whichever comes second stores the value.
 */
final class HeldFill implements Policy.Fill<Object> {
  private final Policy.Fill<Object> fill;
  private final long version;

  /** Completed with null if there will be no value. */
  private final CompletableFuture<@Nullable Object> value = new CompletableFuture<>();

  HeldFill(Policy.Fill<Object> fill, long version) {
    this.fill = fill;
    this.version = version;
  }

  /** Returns whether the value was taken; a write may still beat it. */
  @Override
  public boolean store(Object stored) {
    return value.complete(stored);
  }

  @Override
  public void abandon() {
    if (value.complete(null)) {
      fill.abandon();
    }
  }

  /** Returns the value, if it has come and the cache has had no write since the miss. */
  @Nullable Object valueAt(long currentVersion) {
    return currentVersion == version ? value.getNow(null) : null;
  }

  /** The transaction has committed. A failure to store only costs a miss, and is not its fault. */
  void release() {
    var unused =
        value.thenAccept(
            stored -> {
              if (stored != null) {
                fill.store(stored);
              }
            });
  }

  /** The value must never be stored. Called instead of {@link #release}. */
  void discard() {
    value.obtrudeValue(null); // A decorator's callback may hold this object until the commit.
    fill.abandon();
  }
}
