package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;

import java.util.List;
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
  final CacheEntryListenerConfiguration<K, V> configuration;

  private final CacheEntryListener<K, V> listener;
  private final @Nullable CacheEntryEventFilter<? super K, ? super V> filter;
  private final @Nullable EventQueue queue;
  private final Log log;

  /** Keeps an event that raced with deregistration from a listener that has been closed. */
  private volatile boolean closed;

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
    try {
      filter = filters == null ? null : filters.create();
    } catch (RuntimeException | Error e) {
      log.close(listener);
      throw e;
    }
    queue = configuration.isSynchronous() ? null : new EventQueue(classLoader);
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
    if (queue == null) {
      deliver(event);
    } else {
      queue.add(() -> deliverLater(event));
    }
  }

  void awaitRoom() {
    if (queue != null) {
      queue.awaitRoom();
    }
  }

  private void deliverLater(Event<K, V> event) {
    try {
      deliver(event);
    } catch (CacheEntryListenerException | Error e) {
      log.warn("a listener threw", e);
    }
  }

  private void deliver(Event<K, V> event) {
    try {
      if (closed || (filter != null && !filter.evaluate(event))) {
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
          closed = true;
          log.close(listener);
          log.close(filter);
        };
    if (queue == null) {
      closing.run();
    } else {
      queue.close(closing);
    }
  }
}
