package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.lang.ref.WeakReference;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * One caller's own view of a load: completing or cancelling it affects nobody else, and takes the
 * caller off the load's list.
 *
 * <p>A thread that blocks on it takes the {@link Call}'s steps itself.
 */
final class CallerFuture<V> extends HelpedFuture<V> {
  private final Stats stats;

  /** Null once the future has its outcome, so that keeping it does not keep the cache. */
  private volatile @Nullable Call<?, V> call;

  /** The load that it gave up on, so that its caller can still name that one for removal. */
  private volatile @Nullable WeakReference<@Nullable Load<?, V>> left;

  /** The value that it is being completed with. Set before it lets go of the call. */
  private volatile @Nullable V arriving;

  /** Whether it counts among the waiting callers. */
  private final AtomicBoolean waiting = new AtomicBoolean();

  /** Cancelled when the future is done, by whatever means. Made by the first thread that blocks. */
  private final AtomicReference<@Nullable CancellationToken> completion = new AtomicReference<>();

  /** The thread that made it, if that was polling. Compared only. */
  volatile long poller;

  /** Starts the call. Its wait counts in {@code stats}. */
  static <V> CallerFuture<V> of(Call<?, V> call, Stats stats) {
    CallerFuture<V> future = new CallerFuture<>(call, stats);
    call.continueWith(future::advance);
    future.advance();
    if (!future.isDone()) {
      stats.count(Counter.WAITING_CALLERS);
      future.waiting.set(true);
      var unused = future.whenComplete((value, failure) -> future.completed());
    }
    return future;
  }

  private CallerFuture(Call<?, V> call, Stats stats) {
    this.call = call;
    this.stats = stats;
  }

  private void advance() {
    Call<?, V> pending = call;
    try {
      if (pending != null && pending.advance()) {
        settle(pending);
      }
    } catch (Throwable t) {
      leave();
      completeExceptionally(t);
    }
  }

  private void settle(Call<?, V> settled) {
    arriving = settled.value();
    call = null;
    leave();
    Futures.settle(this, settled.value(), settled.failureForFuture());
  }

  /** Returns the value that it has or is about to have, if any. Ask for its {@link #load} first. */
  @Nullable V value() {
    return isDone() ? Futures.valueNow(this) : arriving;
  }

  /** Returns the load that it waits for or has given up on, if any. */
  @Nullable Load<?, V> load() {
    Call<?, V> pending = call;
    WeakReference<@Nullable Load<?, V>> old = left;
    return pending != null ? pending.target() : old == null ? null : old.get();
  }

  /** Returns whether nobody has shown interest in it, and a call made now would end as it will. */
  boolean isSpare() {
    Call<?, V> pending = call;
    return pending != null && pending.isUpToDate() && getNumberOfDependents() == 1;
  }

  private void completed() {
    leave();
    CancellationToken token = completion.get();
    if (token != null) {
      token.cancel();
    }
  }

  private void leave() {
    Call<?, V> pending = call;
    if (pending != null) {
      left = new WeakReference<>(pending.target());
    }
    call = null;
    if (waiting.getAndSet(false)) {
      stats.add(Counter.WAITING_CALLERS, -1);
    }
    if (pending != null) {
      pending.leave(null);
    }
  }

  @Override
  boolean help(Deadline limit) {
    Call<?, V> pending = call;
    if (pending == null) {
      return true;
    }
    // This sets the token and then tests the future, which is completed before the token is read.
    CancellationToken token =
        completion.updateAndGet(made -> made != null ? made : new CancellationToken());
    if (isDone()) {
      return true;
    }
    Deadline deadline = Deadline.start(limit.remaining().orUntil(requireNonNull(token)));
    try {
      // As any future does, so that a fork-join pool keeps a thread for whatever completes it.
      ForkJoinPool.managedBlock(
          new ForkJoinPool.ManagedBlocker() {
            @Override
            public boolean block() {
              await(pending, deadline);
              return true;
            }

            @Override
            public boolean isReleasable() {
              return isDone();
            }
          });
    } catch (InterruptedException poolIsStopping) {
      await(pending, deadline);
    }
    return call == null || isDone();
  }

  private void await(Call<?, V> pending, Deadline deadline) {
    try {
      pending.await(deadline, Stats.DISABLED);
      settle(pending);
    } catch (CancellationException | WaitTimeoutException | WaitInterruptedException expected) {
      // The caller finds out which from the future and the interrupt flag.
    }
  }
}
