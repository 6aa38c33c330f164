package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Ticker;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * One instance's part in the protocol, with no threads and no network. It has three parts, each
 * driven by a thread of its own so that none can hold up another: {@link Sender#flush}, {@link
 * Receiver#step} and the watchdog, {@link #watch}.
 */
final class Protocol {
  final UUID id;
  final Settings settings;
  final Counters counters = new Counters();
  final Sender sender;
  final Receiver receiver;

  private final Ticker ticker;
  private final long origin;
  private final Map<String, LinkedCache<?>> caches = new ConcurrentHashMap<>();

  /** Orders linking, unlinking and closing. */
  private final Lock membership = new ReentrantLock();

  private volatile boolean closed;

  /** Written only by the watchdog. */
  private volatile boolean suspended;

  Protocol(Settings settings, Ticker ticker, UUID random) {
    this.settings = settings;
    this.ticker = ticker;
    this.origin = ticker.read();
    this.id = InstanceIds.create(settings.bound(), random);
    this.sender = new Sender(id, settings, this::now, counters, caches.values());
    this.receiver = new Receiver(id, settings, this::now, counters, caches, sender);
  }

  /** Returns the nanoseconds since this instance started. */
  long now() {
    return ticker.read() - origin;
  }

  void link(String name, Cache<?, ?> cache) {
    link(name, cache, null);
  }

  <K, V> void link(String name, Cache<K, V> cache, @Nullable SharedCache<K, V> shared) {
    LinkedCache<?> linked;
    membership.lock();
    try {
      if (closed) {
        throw new IllegalStateException("This RedisInvalidation is closed");
      }
      if (caches.containsKey(name)) {
        throw new IllegalStateException("A cache named '" + name + "' is linked already");
      }
      linked = new LinkedCache<>(name, cache, shared, settings, counters, sender.wakeUp);
      caches.put(name, linked);
    } finally {
      membership.unlock();
    }
    if (shared != null && receiver.hasClearedSharedLevelWithin(shared.lifetime().toNanos())) {
      // That clear missed this cache, and values from before it may still be alive.
      linked.clearSharedLevel();
    }
    // Nothing vouches for what it held before the receiver could find it.
    linked.clear();
  }

  boolean unlink(String name) {
    membership.lock();
    try {
      LinkedCache<?> cache = caches.get(name);
      if (cache == null) {
        return false;
      }
      cache.unlink();
      sender.adopt(cache);
      caches.remove(name);
      return true;
    } finally {
      membership.unlock();
    }
  }

  /** Unlinks every cache, and refuses new ones. */
  void close() {
    membership.lock();
    try {
      List.copyOf(caches.keySet()).forEach(this::unlink);
      closed = true;
    } finally {
      membership.unlock();
    }
  }

  boolean isClosed() {
    return closed;
  }

  /**
   * Suspends the caches if the receiver cannot vouch for them, and resumes them once it can. All
   * that may run the application's code, its logger included, is left to the helpers.
   */
  void watch(Executor helpers) {
    long now = now();
    boolean current = now - receiver.currentAsOf() < settings.suspendAfter();
    boolean serving = current;
    for (LinkedCache<?> cache : caches.values()) {
      serving &= cache.direct(current, now, helpers);
    }
    if (suspended == serving) {
      suspended = !serving;
      helpers.execute(serving ? this::logResumption : this::logSuspension);
    }
  }

  private void logResumption() {
    Log.info("The caches on " + settings.channel() + " serve from memory again.");
  }

  private void logSuspension() {
    Log.warn(
        "The caches on %s may be missing invalidations, so every read now goes to its loader."
            .formatted(settings.channel()),
        null);
  }

  boolean isSuspended() {
    return suspended;
  }

  RedisStats stats() {
    return new RedisStats(counters, receiver.peerIds().size());
  }
}
