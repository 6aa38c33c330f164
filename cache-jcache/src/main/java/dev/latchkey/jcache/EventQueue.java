package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadPoolExecutor;
import org.jspecify.annotations.Nullable;

/**
 * The thread and the backlog of one asynchronous listener.
 *
 * <p>Adding an event never waits, since that happens under a key's lock, which the listener may
 * need, or on a reader that has noticed an expiry. A writer waits for room before it takes the lock
 * instead. Listeners write too, and one does not wait for a queue that is waiting for its own.
 */
final class EventQueue {
  /** Events that may wait before writers are slowed down; as for a removal listener. */
  static final int BACKLOG = 16_384;

  /** The wait of a writer or a closer has an end, since the listener may be waiting for them. */
  private static final long PATIENCE_SECONDS = 1;

  /** The queue whose events this thread delivers. */
  private static final ThreadLocal<EventQueue> SERVED = new ThreadLocal<>();

  private final ThreadPoolExecutor executor;
  private final Room room = new Room();

  /** The queue for which this one's listener is waiting. */
  private volatile @Nullable EventQueue awaited;

  EventQueue(ClassLoader classLoader) {
    executor = Pools.of("jcache-listener", 1, new LinkedBlockingQueue<>(), classLoader);
  }

  /** Has a permit for each free place, and fewer than none beyond the backlog. */
  private static final class Room extends Semaphore {
    private static final long serialVersionUID = 1;

    Room() {
      super(BACKLOG);
    }

    void take() {
      reducePermits(1);
    }
  }

  void add(Runnable delivery) {
    room.take();
    try {
      executor.execute(
          () -> {
            SERVED.set(this);
            try {
              delivery.run();
            } finally {
              room.release();
            }
          });
    } catch (RejectedExecutionException closed) {
      room.release();
    }
  }

  void awaitRoom() {
    if (room.availablePermits() <= 0 && await(() -> room.tryAcquire(PATIENCE_SECONDS, SECONDS))) {
      room.release();
    }
  }

  /** Runs {@code last} after the events that are still queued. */
  void close(Runnable last) {
    add(last);
    executor.shutdown();
    await(() -> executor.awaitTermination(PATIENCE_SECONDS, SECONDS));
  }

  private interface TimedWait {
    boolean succeeds() throws InterruptedException;
  }

  private boolean await(TimedWait wait) {
    EventQueue own = SERVED.get();
    try {
      if (own != null) {
        own.awaited = this; // Before looking, so that the last to join a circle sees it whole.
      }
      return (own == null || !leadsTo(own)) && wait.succeeds();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    } finally {
      if (own != null) {
        own.awaited = null;
      }
    }
  }

  private boolean leadsTo(EventQueue target) {
    Set<EventQueue> passed = new HashSet<>();
    EventQueue queue = this;
    while (queue != null && passed.add(queue)) {
      queue = queue.awaited;
    }
    return passed.contains(target);
  }
}
