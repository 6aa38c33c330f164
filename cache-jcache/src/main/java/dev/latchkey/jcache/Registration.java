package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.List;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadPoolExecutor;
import javax.cache.configuration.CacheEntryListenerConfiguration;
import javax.cache.event.CacheEntryCreatedListener;
import javax.cache.event.CacheEntryEvent;
import javax.cache.event.CacheEntryEventFilter;
import javax.cache.event.CacheEntryExpiredListener;
import javax.cache.event.CacheEntryListener;
import javax.cache.event.CacheEntryListenerException;
import javax.cache.event.CacheEntryRemovedListener;
import javax.cache.event.CacheEntryUpdatedListener;
import javax.cache.event.EventType;
import org.jspecify.annotations.Nullable;

/**
 * One listener with its filter. A synchronous one is called on the thread that made the change. An
 * asynchronous one has a thread and a queue of its own, so it gets events in order and delays no
 * other.
 */
final class Registration<K, V> {
  /** Events that may wait before writers are slowed down; as for a removal listener. */
  static final int BACKLOG = 16_384;

  /** The wait of a writer or a closer has an end, since the listener may be waiting for them. */
  private static final long PATIENCE_SECONDS = 1;

  final CacheEntryListenerConfiguration<K, V> configuration;

  private final CacheEntryListener<K, V> listener;
  private final @Nullable CacheEntryEventFilter<? super K, ? super V> filter;
  private final @Nullable ThreadPoolExecutor executor;
  private final Semaphore room = new Semaphore(BACKLOG);
  private final Log log;

  /** The executor's thread, which must never wait for itself. */
  private volatile @Nullable Thread worker;

  @SuppressWarnings("unchecked") // A listener only consumes keys and values.
  Registration(
      CacheEntryListenerConfiguration<K, V> configuration, ClassLoader classLoader, Log log) {
    this.configuration = configuration;
    this.log = log;
    var filters = configuration.getCacheEntryEventFilterFactory();
    listener =
        (CacheEntryListener<K, V>)
            requireNonNull(configuration.getCacheEntryListenerFactory(), "the listener's factory")
                .create();
    filter = filters == null ? null : filters.create();
    executor =
        configuration.isSynchronous()
            ? null
            : Pools.of("jcache-listener", 1, new LinkedBlockingQueue<>(), classLoader);
  }

  boolean hears(EventType type) {
    return switch (type) {
      case CREATED -> listener instanceof CacheEntryCreatedListener;
      case UPDATED -> listener instanceof CacheEntryUpdatedListener;
      case REMOVED -> listener instanceof CacheEntryRemovedListener;
      case EXPIRED -> listener instanceof CacheEntryExpiredListener;
    };
  }

  void accept(Event<K, V> event) {
    if (!hears(event.getEventType())) {
      return;
    }
    if (executor == null) {
      deliver(event);
      return;
    }
    boolean hasRoom = room.tryAcquire() || await(() -> room.tryAcquire(PATIENCE_SECONDS, SECONDS));
    try {
      executor.execute(() -> deliverLater(event, hasRoom));
    } catch (RejectedExecutionException deregistered) {
      room.release();
    }
  }

  private void deliverLater(Event<K, V> event, boolean hasRoom) {
    worker = Thread.currentThread();
    try {
      deliver(event);
    } catch (CacheEntryListenerException e) {
      log.warn("a listener threw", e);
    } finally {
      room.release(hasRoom ? 1 : 0);
    }
  }

  private void deliver(Event<K, V> event) {
    try {
      if (filter != null && !filter.evaluate(event)) {
        return;
      }
      List<CacheEntryEvent<? extends K, ? extends V>> events = List.of(event);
      switch (event.getEventType()) {
        case CREATED -> ((CacheEntryCreatedListener<K, V>) listener).onCreated(events);
        case UPDATED -> ((CacheEntryUpdatedListener<K, V>) listener).onUpdated(events);
        case REMOVED -> ((CacheEntryRemovedListener<K, V>) listener).onRemoved(events);
        case EXPIRED -> ((CacheEntryExpiredListener<K, V>) listener).onExpired(events);
      }
    } catch (CacheEntryListenerException e) {
      throw e;
    } catch (Exception e) {
      throw new CacheEntryListenerException(e);
    }
  }

  /** Closes the listener and the filter, after the events that are still queued. */
  void close() {
    Runnable closing =
        () -> {
          log.close(listener);
          log.close(filter);
        };
    if (executor == null) {
      closing.run();
    } else {
      executor.execute(closing);
      executor.shutdown();
      await(() -> executor.awaitTermination(PATIENCE_SECONDS, SECONDS));
    }
  }

  private interface TimedWait {
    boolean succeeds() throws InterruptedException;
  }

  private boolean await(TimedWait wait) {
    try {
      return Thread.currentThread() != worker && wait.succeeds();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }
}
