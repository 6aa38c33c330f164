package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import javax.cache.integration.CacheLoaderException;
import javax.cache.integration.CompletionListener;
import org.jspecify.annotations.Nullable;

/** Runs a cache's {@code loadAll} calls, and lets them end before its loader is closed. */
final class BackgroundLoads {
  /** Calls that run in the background at once. The next runs on its caller, so none is queued. */
  private static final int THREADS = 32;

  /** How long closing waits for a loader, which may be stuck. */
  private static final long PATIENCE_SECONDS = 5;

  private final ThreadPoolExecutor executor;
  private final Log log;

  /** Each load holds the read lock, so the write lock is free once all have ended. */
  private final ReentrantReadWriteLock running = new ReentrantReadWriteLock();

  private volatile boolean closed;

  BackgroundLoads(ClassLoader classLoader, Log log) {
    this.log = log;
    executor = Pools.of("jcache-loader", THREADS, new SynchronousQueue<>(), classLoader);
    executor.setRejectedExecutionHandler(new ThreadPoolExecutor.CallerRunsPolicy());
  }

  void start(Runnable load, @Nullable CompletionListener listener) {
    executor.execute(
        () -> {
          Exception failure = run(load);
          if (listener != null && failure == null) {
            listener.onCompletion();
          } else if (listener != null) {
            listener.onException(failure);
          } else if (failure != null && !closed) {
            log.warn("loadAll failed", failure);
          }
        });
  }

  private @Nullable Exception run(Runnable load) {
    running.readLock().lock();
    try {
      if (closed) {
        return new IllegalStateException("The cache was closed before loadAll began");
      }
      load.run();
      return null;
    } catch (RuntimeException e) {
      return e;
    } catch (Error e) {
      return new CacheLoaderException(e); // Or whoever waits for the listener would wait for ever.
    } finally {
      running.readLock().unlock();
    }
  }

  void close() {
    closed = true;
    try {
      if (running.getReadHoldCount() == 0
          && running.writeLock().tryLock(PATIENCE_SECONDS, SECONDS)) {
        running.writeLock().unlock();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
