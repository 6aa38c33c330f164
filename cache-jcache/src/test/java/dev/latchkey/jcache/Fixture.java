package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import javax.cache.Cache;
import javax.cache.CacheManager;
import javax.cache.configuration.CacheEntryListenerConfiguration;
import javax.cache.configuration.Configuration;
import javax.cache.configuration.MutableCacheEntryListenerConfiguration;
import javax.cache.event.CacheEntryCreatedListener;
import javax.cache.event.CacheEntryEvent;
import javax.cache.event.CacheEntryExpiredListener;
import javax.cache.event.CacheEntryRemovedListener;
import javax.cache.event.CacheEntryUpdatedListener;
import javax.cache.integration.CacheLoader;
import javax.cache.integration.CacheWriter;
import javax.cache.processor.EntryProcessor;
import javax.cache.spi.CachingProvider;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/** A manager of its own for each test, on a fake clock, and threads that end with the test. */
@Timeout(60)
abstract class Fixture {
  final AtomicLong nanos = new AtomicLong();
  final CachingProvider provider = new LatchkeyCachingProvider();
  final CacheManager manager =
      provider.getCacheManager(
          null, null, application((name, builder) -> builder.ticker(nanos::get).recordStats()));
  final List<String> events = new CopyOnWriteArrayList<>();

  private final List<Thread> threads = new ArrayList<>();

  static Properties application(BiConsumer<String, Latchkey<Object, Object>> settings) {
    Properties properties = new Properties();
    properties.put(Application.SETTINGS, settings);
    properties.put(Application.OBSERVER, (BiConsumer<String, Object>) (name, cache) -> {});
    return properties;
  }

  @AfterEach
  void end() throws InterruptedException {
    for (Thread thread : threads) {
      thread.interrupt();
      thread.join();
    }
    provider.close();
  }

  static LatchkeyConfiguration<String, String> strings() {
    return new LatchkeyConfiguration<String, String>().setTypes(String.class, String.class);
  }

  Cache<String, String> create(Configuration<String, String> configuration) {
    return manager.createCache("cache", configuration);
  }

  static dev.latchkey.Cache<?, ?> latchkey(Cache<?, ?> cache) {
    return cache.unwrap(dev.latchkey.Cache.class);
  }

  static long maximum(Cache<?, ?> cache) {
    return latchkey(cache).policy().eviction().orElseThrow().getMaximum();
  }

  void advance(Duration time) {
    nanos.addAndGet(time.toNanos());
  }

  <T> Future<T> start(Callable<T> call) {
    FutureTask<T> task = new FutureTask<>(call);
    Thread thread = new Thread(task);
    threads.add(thread);
    thread.start();
    return task;
  }

  /** Returns once the call is parked. */
  <T> Future<T> startBlocked(Callable<T> call) {
    Future<T> task = start(call);
    Thread thread = threads.get(threads.size() - 1);
    while (thread.getState() != Thread.State.WAITING
        && thread.getState() != Thread.State.TIMED_WAITING) {
      assertThat(task).as("a call that should block").isNotDone();
      LockSupport.parkNanos(100_000);
    }
    return task;
  }

  /** Holds up user code until the test lets it go on. */
  static final class Gate {
    private final CountDownLatch reached = new CountDownLatch(1);
    private final CountDownLatch opened = new CountDownLatch(1);

    void pass() {
      reached.countDown();
      await(opened);
    }

    void awaitArrival() {
      await(reached);
    }

    void open() {
      opened.countDown();
    }

    private static void await(CountDownLatch latch) {
      try {
        assertTrue(latch.await(60, SECONDS));
      } catch (InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }
  }

  static LatchkeyConfiguration<String, String> readingThrough(UnaryOperator<String> source) {
    return strings().setReadThrough(true).setCacheLoaderFactory(() -> loader(source));
  }

  /** Returns a processor that reads the value, lets something happen, and appends a "!". */
  static EntryProcessor<String, String, Object> appending(Runnable meanwhile) {
    return (entry, none) -> {
      String read = entry.getValue();
      meanwhile.run();
      entry.setValue(read + "!");
      return null;
    };
  }

  static CacheLoader<String, String> loader(UnaryOperator<String> source) {
    return new CacheLoader<>() {
      @Override
      public String load(String key) {
        return source.apply(key);
      }

      @Override
      public Map<String, String> loadAll(Iterable<? extends String> keys) {
        Map<String, String> all = new HashMap<>();
        keys.forEach(key -> all.put(key, load(key)));
        return all;
      }
    };
  }

  /** Returns a writer that gives the sink each key and value, or null for a deletion. */
  static CacheWriter<String, String> writer(BiConsumer<String, String> sink) {
    return new CacheWriter<>() {
      @Override
      public void write(Cache.Entry<? extends String, ? extends String> entry) {
        sink.accept(entry.getKey(), entry.getValue());
      }

      @Override
      public void writeAll(Collection<Cache.Entry<? extends String, ? extends String>> entries) {
        for (var each = entries.iterator(); each.hasNext(); each.remove()) {
          write(each.next());
        }
      }

      @Override
      public void delete(Object key) {
        sink.accept((String) key, null);
      }

      @Override
      public void deleteAll(Collection<?> keys) {
        for (var each = keys.iterator(); each.hasNext(); each.remove()) {
          delete(each.next());
        }
      }
    };
  }

  CacheEntryListenerConfiguration<String, String> recorder() {
    return listener(true, event -> events.add(describe(event)));
  }

  static String describe(CacheEntryEvent<?, ?> event) {
    return event.getEventType() + " " + event.getKey() + "=" + event.getValue();
  }

  static CacheEntryListenerConfiguration<String, String> listener(
      boolean synchronous, Consumer<CacheEntryEvent<? extends String, ? extends String>> action) {
    return new MutableCacheEntryListenerConfiguration<>(
        () -> new Listener(action), null, true, synchronous);
  }

  private record Listener(Consumer<CacheEntryEvent<? extends String, ? extends String>> action)
      implements CacheEntryCreatedListener<String, String>,
          CacheEntryUpdatedListener<String, String>,
          CacheEntryRemovedListener<String, String>,
          CacheEntryExpiredListener<String, String> {
    @Override
    public void onCreated(Iterable<CacheEntryEvent<? extends String, ? extends String>> all) {
      all.forEach(action);
    }

    @Override
    public void onUpdated(Iterable<CacheEntryEvent<? extends String, ? extends String>> all) {
      all.forEach(action);
    }

    @Override
    public void onRemoved(Iterable<CacheEntryEvent<? extends String, ? extends String>> all) {
      all.forEach(action);
    }

    @Override
    public void onExpired(Iterable<CacheEntryEvent<? extends String, ? extends String>> all) {
      all.forEach(action);
    }
  }
}
