package dev.latchkey.spring;

import java.util.Collections;
import java.util.Set;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.core.task.TaskDecorator;

/**
 * Lets the application's task decorator carry a caller's context to the thread that runs its
 * method, in a cache that may run it elsewhere.
 *
 * <p>It decorates each call's loader, not the executor: one executor task may run the queued
 * refreshes of many callers, and each must get its own caller's context. The accepted cost is that
 * a hit in such a cache calls {@code decorate} too, since it may start a refresh.
 */
final class ContextCarrier {
  private final TaskDecorator decorator;

  /**
   * The innermost call on a cache that this thread is in. Such a thread has a context of its own,
   * which a decorator that cleans up after its task would wipe.
   */
  @SuppressWarnings("ThreadLocalUsage") // It is about this manager, and is removed after each call.
  private final ThreadLocal<Request> calling = new ThreadLocal<>();

  /** What a call asks for. Calls that ask for the same entry can stand in for each other. */
  record Request(Object cache, Set<Object> keys) {
    /** That of a call whose function is not given to the cache's executor. */
    static final Request DIRECT = new Request(Request.class, Set.of());

    @SuppressWarnings("ReferenceEquality") // A cache is only ever itself.
    boolean mayRunIn(Request other) {
      return this == DIRECT || (cache == other.cache && !Collections.disjoint(keys, other.keys));
    }
  }

  ContextCarrier(TaskDecorator decorator) {
    this.decorator = decorator;
  }

  /** As the other form, for a function that never waits in a queue with other callers'. */
  <A, T extends @Nullable Object, R extends @Nullable Object> R call(
      Function<A, T> function, Function<Function<A, T>, R> call) {
    return call(Request.DIRECT, function, call);
  }

  /** Makes a call on the cache, with a form of the loader that has this thread's context. */
  <A, T extends @Nullable Object, R extends @Nullable Object> R call(
      Request request, Function<A, T> loader, Function<Function<A, T>, R> call) {
    Task task = new Task();
    Runnable decorated = decorate(task);
    Request outer = calling.get();
    calling.set(request);
    try {
      return call.apply(
          argument -> {
            Request host = calling.get();
            if (host != null && !request.mayRunIn(host)) {
              throw new RejectedExecutionException(
                  "The cache's executor ran a cached method on the thread of an unrelated caller, whose context it must neither use nor replace");
            }
            Run<T> run = new Run<>(() -> loader.apply(argument));
            task.perform(run, host == null ? decorated : task);
            return run.outcome();
          });
    } finally {
      if (outer == null) {
        calling.remove();
      } else {
        calling.set(outer);
      }
    }
  }

  /**
   * A decorator may need a context that this thread lacks, such as a request. That fails only a run
   * on another thread, where a method without its context could store a wrong value.
   */
  private Runnable decorate(Runnable task) {
    try {
      return decorator.decorate(task);
    } catch (RuntimeException e) {
      return () -> {
        throw new IllegalStateException(
            "The cached method must run on another thread, and a TaskDecorator could not carry its caller's context there",
            e);
      };
    }
  }

  /**
   * What is decorated, once for each call. A call's loader may run twice at once, as a refresh and
   * as the load that follows when an eviction overtakes that, so each thread brings its own run.
   */
  private static final class Task implements Runnable {
    @SuppressWarnings("ThreadLocalUsage") // It is about this call, and is removed after each run.
    private final ThreadLocal<Runnable> current = new ThreadLocal<>();

    /** Makes the run by way of {@code wrapper}, which is this task or its decorated form. */
    void perform(Runnable run, Runnable wrapper) {
      Runnable outer = current.get();
      current.set(run);
      try {
        wrapper.run();
      } finally {
        if (outer == null) {
          current.remove();
        } else {
          current.set(outer);
        }
      }
    }

    @Override
    public void run() {
      Runnable run = current.get();
      if (run != null) {
        run.run();
      }
    }
  }

  /** Keeps one run's outcome, which a decorator that logs and swallows failures would lose. */
  private static final class Run<T extends @Nullable Object> implements Runnable {
    private final Supplier<T> loader;
    private @Nullable T result;
    private @Nullable RuntimeException failure;
    private boolean returned;

    Run(Supplier<T> loader) {
      this.loader = loader;
    }

    @Override
    public void run() {
      try {
        result = loader.get();
        returned = true;
      } catch (RuntimeException e) {
        failure = e;
      }
    }

    @SuppressWarnings("NullAway") // The result is null only if T allows it.
    T outcome() {
      if (returned) {
        return result;
      }
      throw failure != null
          ? failure
          : new IllegalStateException(
              "The TaskDecorator did not run its task to the end on the calling thread");
    }
  }
}
