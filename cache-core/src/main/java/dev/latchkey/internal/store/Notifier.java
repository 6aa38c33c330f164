package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.RemovalListener;
import dev.latchkey.internal.Log;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.internal.tasks.Throttle;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Tells the removal listener. The user's executor gets each write's removals as one task. The
 * default pool has no limit of its own, so there one thread at a time works through a queue. If the
 * queue is full or the executor throws, the writer calls the listener itself: nothing is lost.
 */
final class Notifier<K, V> {
  record Removal<K, V>(K key, V value, RemovalCause cause) {}

  private static final int QUEUE = 16_384;

  private final RemovalListener<? super K, ? super V> listener;
  private final Throttle throttle;

  Notifier(RemovalListener<? super K, ? super V> listener, @Nullable Executor executor) {
    this.listener = listener;
    this.throttle =
        executor == null
            ? new Throttle(Threads.workers(), 1, QUEUE)
            : new Throttle(executor, Integer.MAX_VALUE, QUEUE);
  }

  void deliver(List<Removal<K, V>> removals) {
    throttle.submit(
        new Throttle.Job() {
          @Override
          public @Nullable CompletableFuture<?> run(Runnable leaveSlot) {
            tell(removals);
            return null;
          }

          @Override
          public void refused(Throwable cause) {
            tell(removals);
          }
        });
  }

  private void tell(List<Removal<K, V>> removals) {
    for (Removal<K, V> removal : removals) {
      try {
        listener.onRemoval(removal.key, removal.value, removal.cause);
      } catch (Throwable t) {
        Log.warn("The removal listener threw", t);
      }
    }
  }
}
