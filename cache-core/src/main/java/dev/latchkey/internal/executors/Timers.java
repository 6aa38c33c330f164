package dev.latchkey.internal.executors;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Threads;
import java.lang.ref.WeakReference;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One cache's delayed work. The timer thread that all caches share only hands it over, to threads
 * of this cache's, so whatever it does delays no other cache.
 */
public final class Timers implements Executor {
  private final Platform platform;

  /** For work that may call back into user code, and block there. */
  private final LoaderPool callbacks;

  /** For ending loads, which must not wait for the callbacks of those that ended before. */
  private final LoaderPool timeouts;

  public Timers(Platform platform, int threads) {
    this.platform = platform;
    callbacks = new LoaderPool(platform, threads, Integer.MAX_VALUE);
    timeouts = new LoaderPool(platform, 1, Integer.MAX_VALUE);
  }

  /** Runs the task without delay, on another thread. */
  @Override
  public void execute(Runnable task) {
    callbacks.execute(task);
  }

  /** Runs the task after the delay, unless {@code owner} has been collected by then. */
  public <T> Future<?> after(long nanos, T owner, Consumer<T> task) {
    WeakReference<T> weak = new WeakReference<>(owner);
    return platform.schedule(
        nanos, () -> execute(() -> Optional.ofNullable(weak.get()).ifPresent(task)));
  }

  /**
   * Calls {@code expire} after the delay, with this thread's class loader. It must not block, and
   * returns what may.
   */
  public Future<?> timeOut(long nanos, Supplier<@Nullable Deferred> expire) {
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    Runnable task =
        () -> {
          Deferred rest = expire.get();
          Deferred.wakeAll(rest);
          execute(() -> Deferred.runAll(rest));
        };
    return platform.schedule(nanos, () -> timeouts.execute(() -> Threads.runWith(loader, task)));
  }
}
