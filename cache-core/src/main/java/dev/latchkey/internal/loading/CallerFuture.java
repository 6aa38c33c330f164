package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.sync.WaitGraph;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * One caller's own view of a load: completing or cancelling it affects nobody else. Blocking on it
 * without a time limit takes part in cycle detection, like any other wait for that load.
 */
final class CallerFuture<V> extends CompletableFuture<V> implements WaitGraph.Blocker {
  private volatile @Nullable Load<?, ?> load;

  /** Gets the ticket's load going, and runs {@code next} when it has ended. */
  void follow(Ticket<?, V> ticket, Runnable next) {
    load = ticket.load();
    ticket.nudge();
    var unused =
        requireNonNull(ticket.signal)
            .thenRun(
                () -> {
                  load = null; // A future that is kept must not keep the cache.
                  try {
                    next.run();
                  } catch (Throwable t) {
                    completeExceptionally(t);
                  }
                });
  }

  @SuppressWarnings("NullAway") // A future may hold null.
  void settle(@Nullable V value, @Nullable Throwable failure) {
    if (failure == null) {
      complete(value);
    } else {
      completeExceptionally(failure);
    }
  }

  @Override
  public V join() {
    if (!isDone()) {
      WaitGraph.await(this, super::join);
    }
    return super.join();
  }

  @Override
  public V get() throws InterruptedException, ExecutionException {
    if (!isDone()) {
      WaitGraph.await(this, this::awaitQuietly);
    }
    return super.get();
  }

  private void awaitQuietly() {
    try {
      super.get();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } catch (ExecutionException | CancellationException expected) {
      // The caller asks again, and gets the same.
    }
  }

  @Override
  public @Nullable Thread worker() {
    Load<?, ?> awaited = load;
    return awaited == null || isDone() ? null : awaited.worker();
  }

  @Override
  public String describe() {
    Load<?, ?> awaited = load;
    return awaited == null ? "a future" : awaited.describe();
  }
}
