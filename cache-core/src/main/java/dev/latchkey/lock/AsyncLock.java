package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Log;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.tasks.Threads;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Future;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A lock for asynchronous code: waiting blocks no thread, requests are granted in order, and any
 * thread may close the guard. It is not reentrant, since it belongs to no thread.
 *
 * <p>A request's callbacks run on the thread that released the lock before it. When such a callback
 * itself releases the lock, the next request is told once that callback has returned, so a queue of
 * any length runs in constant stack space. A callback therefore delays the next request, and must
 * not block waiting for this lock; use the {@code Async} methods of the future for work that
 * blocks.
 *
 * <p>If new requests keep arriving, the releasing thread leaves them to a daemon thread, so that
 * its own call returns. A timeout is also reported on a daemon thread, and a cancellation on the
 * thread that cancelled.
 */
public final class AsyncLock {
  /** How many requests that came after its release a thread still serves, to save a hand-over. */
  private static final int LATE_REQUESTS = 16;

  private final TtasLock state = new TtasLock();

  // Guarded by state. The queue is empty whenever there is no holder. No future is completed under
  // that lock: a release first makes the next request the holder, and then tells it.
  private final Set<Request> queue = new LinkedHashSet<>();
  private volatile @Nullable Request holder;
  private volatile long lastQueued;

  /** Creates a free lock. */
  public AsyncLock() {}

  /** Requests the lock with no limit. See {@link #acquire(Wait)}. */
  public CompletableFuture<Guard> acquire() {
    return acquire(Wait.forever());
  }

  /**
   * Requests the lock. The future fails with {@link WaitTimeoutException} or is cancelled as the
   * wait says.
   *
   * <p>Cancelling the future withdraws the request. If that is too late, {@code cancel} returns
   * false and the guard must still be closed. Cancelling a future <em>derived</em> from it, or
   * giving up in {@code get}, leaves the request in the queue and loses the guard. {@link
   * #withLock} has none of these pitfalls.
   */
  public CompletableFuture<Guard> acquire(Wait wait) {
    return request(wait).future;
  }

  /** Takes the lock if it is free. */
  public Optional<Guard> tryAcquire() {
    Request request = new Request(Limit.FOREVER);
    return enter(request, false) ? Optional.of(request) : Optional.empty();
  }

  /**
   * Runs a task under the lock, with no limit on the wait. See {@link #withLock(Supplier, Wait)}.
   */
  public <T extends @Nullable Object> CompletableFuture<T> withLock(
      Supplier<? extends CompletionStage<? extends T>> task) {
    return withLock(task, Wait.forever());
  }

  /**
   * Starts a task once the lock is granted, and releases the lock when the task's stage completes
   * or the task throws. The result completes after the release.
   *
   * <p>If the result is cancelled first, the task never starts. A task that has started keeps the
   * lock to its end.
   */
  public <T extends @Nullable Object> CompletableFuture<T> withLock(
      Supplier<? extends CompletionStage<? extends T>> task, Wait wait) {
    requireNonNull(task, "task");
    CompletableFuture<T> result = new CompletableFuture<>();
    Request request = request(wait);
    whenDone(result, (value, failure) -> request.future.cancel(false));
    whenDone(
        request.future,
        (guard, failure) -> {
          if (failure != null) {
            result.completeExceptionally(failure);
          } else if (result.isDone()) {
            request.close();
          } else {
            start(task, request, result);
          }
        });
    return result;
  }

  private <T extends @Nullable Object> void start(
      Supplier<? extends CompletionStage<? extends T>> task,
      Request request,
      CompletableFuture<T> result) {
    try {
      whenDone(
          requireNonNull(task.get(), "The task returned null instead of a stage"),
          (value, failure) ->
              request.closeAnd(
                  failure == null
                      ? () -> result.complete(value)
                      : () -> result.completeExceptionally(failure)));
    } catch (Throwable failure) {
      request.closeAnd(() -> result.completeExceptionally(failure));
    }
  }

  /** Says whether the lock is held, and on which thread the holder asked for it. */
  @Override
  public String toString() {
    Request current = holder;
    return current == null
        ? "AsyncLock held by nobody"
        : "AsyncLock held by a request from " + ThreadIds.describe(current.requester);
  }

  private Request request(Wait wait) {
    Limit limit = Wait.start(wait);
    Request request = new Request(limit);
    boolean mayQueue = limit.nanosLeft() > 0;
    if (limit.isCancelled()) {
      request.fail(GiveUp.CANCELLED);
    } else if (enter(request, mayQueue)) {
      request.future.complete(request);
    } else if (mayQueue) {
      request.watch();
    } else {
      request.fail(GiveUp.TIMED_OUT);
    }
    return request;
  }

  /** Makes the request the holder and returns true, or else queues it if it may wait. */
  private boolean enter(Request request, boolean mayQueue) {
    state.lock();
    try {
      if (holder == null) {
        holder = request;
        return true;
      }
      if (mayQueue) {
        request.number = lastQueued + 1;
        lastQueued = request.number;
        queue.add(request);
      }
      return false;
    } finally {
      state.unlock();
    }
  }

  /**
   * If the request is the holder, passes the lock on and returns the new holder, yet to be told.
   */
  private @Nullable Request passOn(Request request) {
    state.lock();
    try {
      if (holder != request) {
        return null;
      }
      Request next = null;
      if (!queue.isEmpty()) {
        Iterator<Request> waiting = queue.iterator();
        next = waiting.next();
        waiting.remove();
      }
      holder = next;
      return next;
    } finally {
      state.unlock();
    }
  }

  /** Tells each new holder in turn, until one keeps the lock or has a number above {@code last}. */
  private void serve(Request first, long last) {
    Request next = first;
    while (next != null && (next.number <= last || !serveOnWorker(next))) {
      next = next.tell();
    }
  }

  /** Returns false if no thread could be started. */
  private boolean serveOnWorker(Request first) {
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    try {
      Threads.workers().execute(() -> Threads.runWith(loader, () -> serve(first, Long.MAX_VALUE)));
      return true;
    } catch (OutOfMemoryError noThread) {
      return false;
    }
  }

  private void withdraw(Request request) {
    state.lock();
    try {
      queue.remove(request);
    } finally {
      state.unlock();
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The callbacks handle both outcomes.
  private static <T extends @Nullable Object> void whenDone(
      CompletionStage<T> stage, BiConsumer<? super T, @Nullable Throwable> callback) {
    stage.whenComplete(callback);
  }

  /**
   * Completing a future can throw, for one because it calls {@code toString} on a callback's
   * exception. The lock must move on regardless.
   */
  private static void completeSafely(Runnable completion) {
    try {
      completion.run();
    } catch (Throwable failure) {
      Log.warn("Completing a future of an AsyncLock threw", failure);
    }
  }

  /** A request, and once granted its guard. Its future decides a race between grant and failure. */
  private final class Request implements Guard {
    final CompletableFuture<Guard> future = new CompletableFuture<>();
    final Thread requester = Thread.currentThread();
    private final Limit limit;

    /** Its place in the order of arrival. Written under the state lock, when it joins the queue. */
    long number;

    // Only the thread inside tell() writes these, and no other can find itself in the first.
    private @Nullable Thread teller;
    private @Nullable Request successor;

    Request(Limit limit) {
      this.limit = limit;
    }

    /** Arms the limits of a queued request, and has it leave nothing behind however it ends. */
    void watch() {
      whenDone(future, (guard, failure) -> withdraw(this));
      if (limit == Limit.FOREVER) {
        return;
      }
      try {
        Runnable forgetTokens = limit.onCancel(() -> fail(GiveUp.CANCELLED));
        whenDone(future, (guard, failure) -> forgetTokens.run());
        if (limit.isTimed()) {
          Future<?> alarm = Threads.after(limit.nanosLeft(), () -> fail(GiveUp.TIMED_OUT));
          whenDone(future, (guard, failure) -> alarm.cancel(false));
        }
      } catch (RuntimeException | Error noAlarm) {
        future.completeExceptionally(noAlarm);
      }
    }

    void fail(GiveUp reason) {
      RuntimeException failure = Wait.failure(reason, AsyncLock.this.toString());
      completeSafely(() -> future.completeExceptionally(failure));
    }

    @Override
    public void close() {
      closeAnd(() -> {});
    }

    /** Releases the lock, and runs {@code action} before the next holder is told. */
    void closeAnd(Runnable action) {
      Request next = passOn(this);
      completeSafely(action);
      if (next == null) {
        return;
      }
      if (teller == Thread.currentThread()) {
        successor = next;
      } else {
        serve(next, lastQueued + LATE_REQUESTS);
      }
    }

    /** Tells this request that it holds the lock, and returns whom to tell next, if anyone. */
    private @Nullable Request tell() {
      if (limit.isCancelled()) {
        // The token may not have reached this request's action yet.
        fail(GiveUp.CANCELLED);
      }
      teller = Thread.currentThread();
      completeSafely(() -> future.complete(this));
      teller = null;
      boolean accepted =
          future.isDone() && !future.isCompletedExceptionally() && future.join() == this;
      Request next = successor;
      successor = null;
      return accepted ? next : passOn(this);
    }
  }
}
