package dev.latchkey.internal.store;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Holds newcomers back while {@code replaceAll} waits for key locks and eviction listeners, so that
 * a stream of them cannot starve it.
 *
 * <p>The gate opens by itself after a time, since those who are waited for may need a newcomer. The
 * time doubles whenever it was too short. So the replacement gets its turn if all holds are
 * bounded, and one long hold stops the others for a moment only.
 */
public final class Gate<K, V> {
  private static final long FIRST_NANOS = MILLISECONDS.toNanos(10);

  /** One period for which the gate is closed. */
  public static final class Closure extends Latch {
    private final Thread closer = Thread.currentThread();
    private final long start = System.nanoTime();
    private final long nanos;

    private Closure(long nanos) {
      this.nanos = nanos;
    }

    private long nanosLeft() {
      return nanos - (System.nanoTime() - start);
    }
  }

  private final Store<K, V> store;
  private final AtomicReference<@Nullable Closure> latest = new AtomicReference<>();

  Gate(Store<K, V> store) {
    this.store = store;
  }

  /** Closes the gate for another period. The caller must {@link #open} the last that it gets. */
  public Closure close(@Nullable Closure before) {
    long nanos = before == null ? FIRST_NANOS : before.nanos * (before.nanosLeft() > 0 ? 1 : 2);
    Closure next = new Closure(nanos);
    latest.set(next);
    open(before);
    return next;
  }

  public void open(@Nullable Closure closure) {
    if (closure != null) {
      latest.compareAndSet(closure, null);
      closure.open();
    }
  }

  public boolean isClosed() {
    Closure closure = latest.get();
    return closure != null && closure.nanosLeft() > 0;
  }

  /** Waits for one period at most, and for half of the caller's time. Needs no lock to be held. */
  public void pass(Deadline deadline) {
    Closure closure = latest.get();
    if (closure == null || closure.closer == Thread.currentThread()) {
      return;
    }
    long nanos = Math.min(closure.nanosLeft(), deadline.nanosLeft() / 2);
    if (nanos > 0 && !holdsAnyKey()) {
      try {
        closure.await(deadline.remainingAtMost(nanos), () -> "replaceAll");
      } catch (WaitTimeoutException | WaitInterruptedException expected) {
        // Some hold is a long one, or we are interrupted. Neither should keep us from a free key.
      }
    }
  }

  /** Returns {@link #pass} as something to do after a write, if the gate is closed. */
  @Nullable Deferred passLater() {
    return isClosed() ? Deferred.of(() -> pass(Deadline.FOREVER)) : null;
  }

  /** The replacement is waiting for such a thread. */
  private boolean holdsAnyKey() {
    try (Store<K, V>.Hold hold = store.lock(null)) {
      return hold.claims().stream().anyMatch(Claim::isLockedByMe);
    }
  }
}
