package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * One caller's own view of a load: completing or cancelling it affects nobody else.
 *
 * <p>It advances in {@link Step}s, each taken by the thread that ends a load. A thread that blocks
 * on the future waits for that load like any other caller, and takes the step itself if it gets
 * there first. So it finds cycles, and depends neither on a queue nor on other callers' callbacks.
 */
final class CallerFuture<V> extends CompletableFuture<V> {
  /** Steps nest when loads depend on each other's futures. Deeper ones move to another thread. */
  private static final int MAX_NESTING = 32;

  // An int[] refers to none of our classes, so an idle thread pins no class loader.
  private static final ThreadLocal<int[]> NESTING = ThreadLocal.withInitial(() -> new int[1]);

  /** Null once the future has its outcome, so that keeping it does not keep the cache. */
  private volatile @Nullable Step step;

  /** Made by the first thread that blocks. A race makes two, and both work. */
  private volatile @Nullable CancellationToken completion;

  /** What to do when a load has ended. As a latch, it opens when another step replaces it. */
  private final class Step extends Latch {
    final Ticket<?, V> ticket;
    final Runnable next;
    final AtomicBoolean taken = new AtomicBoolean();

    Step(Ticket<?, V> ticket, Runnable next) {
      this.ticket = ticket;
      this.next = next;
    }

    void take() {
      if (taken.getAndSet(true)) {
        return;
      }
      int[] nesting = NESTING.get();
      nesting[0]++;
      try {
        next.run();
      } catch (Throwable t) {
        settle(null, t);
      } finally {
        nesting[0]--;
        if (isDone()) {
          step = null;
        }
      }
    }

    void takeWithRoom() {
      if (NESTING.get()[0] < MAX_NESTING) {
        take();
      } else {
        Threads.handOff(this::take);
      }
    }
  }

  /** Gets the ticket's load going, and runs {@code next} when its signal comes. */
  void follow(Ticket<?, V> ticket, Runnable next) {
    Step before = step;
    Step following = new Step(ticket, next);
    step = following;
    if (before != null) {
      before.open();
    }
    ticket.nudge();
    var unused = requireNonNull(ticket.signal).thenRun(following::takeWithRoom);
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
    boolean interrupted = false;
    try {
      while (!isDone()) {
        interrupted |= Thread.interrupted();
        help(Wait.forever());
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
    return super.join();
  }

  @Override
  public V get() throws InterruptedException, ExecutionException {
    help(Wait.forever());
    return super.get();
  }

  @Override
  public V get(long timeout, TimeUnit unit)
      throws InterruptedException, ExecutionException, TimeoutException {
    help(Wait.atMost(Duration.ofNanos(Math.max(0, unit.toNanos(timeout)))));
    return super.get(0, NANOSECONDS);
  }

  /** Returns when the future is done, the wait has ended or the thread is interrupted. */
  private void help(Wait wait) {
    if (isDone()) {
      return;
    }
    Deadline deadline = Deadline.start(wait.orUntil(completion()));
    try {
      // As any future does, so that a fork-join pool keeps a thread for whatever completes it.
      ForkJoinPool.managedBlock(
          new ForkJoinPool.ManagedBlocker() {
            @Override
            public boolean block() {
              takeSteps(deadline);
              return true;
            }

            @Override
            public boolean isReleasable() {
              return isDone();
            }
          });
    } catch (InterruptedException poolIsStopping) {
      takeSteps(deadline);
    }
  }

  private void takeSteps(Deadline deadline) {
    try {
      for (Step pending; !isDone() && (pending = step) != null; ) {
        pending.ticket.awaitSignal(deadline);
        pending.take();
        if (!isDone()) {
          pending.await(deadline.remaining(), () -> "a future");
        }
      }
    } catch (CancellationException | WaitTimeoutException | WaitInterruptedException expected) {
      // The caller finds out which from the future and the interrupt flag.
    }
  }

  /** Returns a token that is cancelled when the future is done, by whatever means. */
  private CancellationToken completion() {
    CancellationToken token = completion;
    if (token == null) {
      CancellationToken made = new CancellationToken();
      var unused = whenComplete((value, failure) -> made.cancel());
      completion = made;
      return made;
    }
    return token;
  }
}
