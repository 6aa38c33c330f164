package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Reports a cache's failures that no caller receives: at most one in ten seconds. */
final class Log {
  private static final System.Logger LOGGER = System.getLogger("dev.latchkey.jcache");
  private static final long PAUSE_NANOS = SECONDS.toNanos(10);

  private final String cache;
  private final AtomicLong quietUntil = new AtomicLong(System.nanoTime());
  private final AtomicLong skipped = new AtomicLong();

  Log(String cache) {
    this.cache = cache;
  }

  void warn(String what, @Nullable Throwable cause) {
    long now = System.nanoTime();
    long until = quietUntil.get();
    if (now - until < 0 || !quietUntil.compareAndSet(until, now + PAUSE_NANOS)) {
      skipped.incrementAndGet();
      return;
    }
    long more = skipped.getAndSet(0);
    LOGGER.log(
        System.Logger.Level.WARNING,
        "In the cache "
            + cache
            + ", "
            + what
            + (more == 0 ? "" : " (" + more + " warnings were left out)"),
        cause);
  }

  /** Closes a loader, writer, policy, listener or filter, if it can be closed. */
  void close(@Nullable Object resource) {
    if (resource instanceof AutoCloseable closeable) {
      try {
        closeable.close();
      } catch (Exception e) {
        warn("closing a " + resource.getClass().getName() + " failed", e);
      }
    }
  }
}
