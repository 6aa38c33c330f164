package dev.latchkey.redis;

import dev.latchkey.Link;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Suspends and resumes one cache for the watchdog. Any call on the link may run the application's
 * listeners, loaders and callbacks once it has taken effect, and never return. So the watchdog only
 * says what it wants, and helpers, none of which waits for another, carry out its latest order.
 *
 * <p>A helper may act on an order just as it is replaced. It then carries out the new one too; and
 * in case it is stuck, the watchdog sends another at each look while any is still at work.
 */
final class Suspender {
  private final Link<?> link;
  private final long clearInterval;
  private final AtomicInteger atWork = new AtomicInteger();
  private final Log.Once failure = new Log.Once();

  /** Replaced only by the watchdog. */
  private volatile Order order = new Order(true, true);

  /** No load that began before this time can be joined. */
  private volatile long clearedAt;

  private static final class Order {
    final boolean serve;
    volatile boolean done;

    Order(boolean serve, boolean done) {
      this.serve = serve;
      this.done = done;
    }
  }

  Suspender(Link<?> link, long clearInterval) {
    this.link = link;
    this.clearInterval = clearInterval;
  }

  /** Moves the cache towards serving or not, and returns whether it serves. */
  boolean direct(boolean serve, long now, Executor helpers) {
    if (order.serve != serve) {
      order = new Order(serve, false);
    }
    // A suspended cache holds nothing, but its callers still share loads, which grow stale too.
    boolean clear = !serve && now - clearedAt >= clearInterval;
    if (clear || atWork.get() > 0 || !order.done) {
      helpers.execute(() -> help(clear, now));
    }
    return serve && order.done;
  }

  private void help(boolean clear, long now) {
    atWork.incrementAndGet();
    try {
      obey();
      if (clear && !order.serve) {
        link.invalidateAll();
        clearedAt = now;
      }
    } catch (Throwable t) {
      order.done = false;
      failure.warn("Suspending or resuming a cache failed, and will be tried again.", t);
    } finally {
      atWork.decrementAndGet();
    }
  }

  private void obey() {
    Order taken;
    do {
      taken = order;
      if (taken.serve) {
        link.resume();
      } else {
        link.suspend();
      }
      taken.done = true;
    } while (taken != order);
  }
}
