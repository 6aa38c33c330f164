package dev.latchkey.testing;

import static java.util.concurrent.TimeUnit.SECONDS;

import java.lang.management.ManagementFactory;
import java.lang.management.ThreadInfo;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A call on a thread of its own. Time limits here only turn a hang into a failure. */
public final class Call<T> {
  private static final long PATIENCE_SECONDS = Long.getLong("patience", 60);

  /** Brief locks that can park a call before it gets to the wait that a test means. */
  private static final Pattern ON_THE_WAY =
      Pattern.compile("BriefLock|LoaderPool|UserExecutor|Dispatcher|ThreadPoolExecutor");

  public final Thread thread;
  private final CompletableFuture<T> result = new CompletableFuture<>();

  private Call(Callable<T> body) {
    thread =
        new Thread(
            () -> {
              try {
                result.complete(body.call());
              } catch (Throwable t) {
                result.completeExceptionally(new ExecutionException(t));
              }
            });
    thread.setDaemon(true);
    thread.start();
  }

  public static <T> Call<T> start(Callable<T> body) {
    return new Call<>(body);
  }

  public static Call<Object> run(Runnable body) {
    return new Call<>(
        () -> {
          body.run();
          return null;
        });
  }

  /** Returns once the thread is parked, and fails if the call ends instead. */
  public Call<T> blocked() {
    until(() -> result.isDone() || isParked());
    if (result.isDone()) {
      throw new AssertionError("The call did not wait: " + result);
    }
    return this;
  }

  /** The state and the stack are those of one instant. */
  @SuppressWarnings("deprecation") // getId, from JDK 19.
  private boolean isParked() {
    if (!isWaiting(thread.getState())) {
      return false;
    }
    ThreadInfo info = ManagementFactory.getThreadMXBean().getThreadInfo(thread.getId(), 16);
    return info != null
        && isWaiting(info.getThreadState())
        && Stream.of(info.getStackTrace())
            .noneMatch(frame -> ON_THE_WAY.matcher(frame.getClassName()).find());
  }

  private static boolean isWaiting(Thread.State state) {
    return state == Thread.State.WAITING || state == Thread.State.TIMED_WAITING;
  }

  public boolean isDone() {
    return result.isDone();
  }

  public T value() {
    return await(result);
  }

  /** Returns the very throwable that the call threw. */
  public Throwable failure() {
    return failureOf(result).getCause();
  }

  public static <T> T await(Future<T> future) {
    try {
      return future.get(PATIENCE_SECONDS, SECONDS);
    } catch (InterruptedException | ExecutionException | TimeoutException e) {
      throw new AssertionError(e);
    }
  }

  public static Throwable failureOf(Future<?> future) {
    try {
      throw new AssertionError("Did not fail, but gave " + future.get(PATIENCE_SECONDS, SECONDS));
    } catch (ExecutionException e) {
      return e.getCause();
    } catch (InterruptedException | TimeoutException e) {
      throw new AssertionError(e);
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // Only gives way to the thread that is waited for.
  public static void until(BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > SECONDS.toNanos(PATIENCE_SECONDS)) {
        throw new AssertionError("The condition never held");
      }
      Thread.yield();
    }
  }
}
