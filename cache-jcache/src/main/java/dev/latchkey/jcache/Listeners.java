package dev.latchkey.jcache;

import dev.latchkey.RemovalCause;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import javax.cache.Cache;
import javax.cache.configuration.CacheEntryListenerConfiguration;
import javax.cache.event.CacheEntryListenerException;
import javax.cache.event.EventType;
import org.jspecify.annotations.Nullable;

/**
 * A cache's listeners. Events of creation, update and removal are fired while their key is locked,
 * which keeps each key's in order. Nothing here is shared with another cache.
 */
final class Listeners<K, V> {
  /**
   * Absent keys that are being loaded, each with its call. A load is stored under no lock, so
   * whoever locks the key next, and finds a value, fires its creation.
   */
  final Map<K, Object> unannounced = new ConcurrentHashMap<>();

  final PendingSteps<K> pending = new PendingSteps<>();

  private final Cache<K, V> source;
  private final Copier copier;
  private final ClassLoader classLoader;
  private final Log log;
  private final Lock changing = new ReentrantLock();
  private final List<Registration<K, V>> registrations = new CopyOnWriteArrayList<>();

  /** Whether there is a registration, for the writes that have nothing else to do. */
  private volatile boolean any;

  Listeners(Cache<K, V> source, Copier copier, ClassLoader classLoader, Log log) {
    this.source = source;
    this.copier = copier;
    this.classLoader = classLoader;
    this.log = log;
  }

  boolean any() {
    return any;
  }

  boolean wantExpiry() {
    return registrations.stream().anyMatch(each -> each.hears(EventType.EXPIRED));
  }

  List<CacheEntryListenerConfiguration<K, V>> configurations() {
    return registrations.stream().map(each -> each.configuration).toList();
  }

  void register(CacheEntryListenerConfiguration<K, V> configuration) {
    changing.lock();
    try {
      if (configurations().contains(configuration)) {
        throw new IllegalArgumentException("This listener configuration is already registered");
      }
      registrations.add(new Registration<>(configuration, classLoader, log));
      any = true;
    } finally {
      changing.unlock();
    }
  }

  void deregister(Predicate<CacheEntryListenerConfiguration<K, V>> which) {
    List<Registration<K, V>> leaving;
    changing.lock();
    try {
      leaving = registrations.stream().filter(each -> which.test(each.configuration)).toList();
      registrations.removeAll(leaving);
      any = !registrations.isEmpty();
    } finally {
      changing.unlock();
    }
    leaving.forEach(Registration::close);
  }

  /** Holds a writer back while a listener is far behind. Call it before locking a key. */
  void awaitRoom() {
    if (any) {
      registrations.forEach(Registration::awaitRoom);
    }
  }

  /**
   * Tells every listener of a change to a locked key, even if one throws.
   *
   * @throws CacheEntryListenerException if a synchronous one did
   */
  void fire(EventType type, K key, V value, @Nullable V oldValue) {
    if (registrations.size() > 1) {
      pending.runResumable(key, telling(type, key, value, oldValue));
    } else if (any) {
      telling(type, key, value, oldValue).run();
    }
  }

  /** Returns a step that tells the listeners which it has not told yet. */
  private Runnable telling(EventType type, K key, V value, @Nullable V oldValue) {
    Event<K, V> event = new Event<>(source, copier, type, key, value, oldValue);
    Iterator<Registration<K, V>> rest = registrations.iterator();
    return () -> Failures.forEachRemaining(rest, each -> each.accept(event));
  }

  /**
   * The Latchkey cache's eviction listener. JCache has an event for expiry, and none for size. A
   * load that expires before its creation is fired, as with a lifetime of zero, has neither.
   */
  void evicted(@Nullable K key, @Nullable V value, RemovalCause cause) {
    if (any
        && cause == RemovalCause.EXPIRED
        && key != null
        && value != null
        && !unannounced.containsKey(key)) {
      telling(EventType.EXPIRED, key, value, value).run();
    }
  }
}
