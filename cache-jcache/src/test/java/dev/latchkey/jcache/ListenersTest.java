package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.Closeable;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import javax.cache.Cache;
import javax.cache.configuration.MutableCacheEntryListenerConfiguration;
import javax.cache.event.CacheEntryListener;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ListenersTest extends Fixture {
  private final Gate gate = new Gate();

  @Test
  void synchronousListenerRunsOnTheCallerAndSeesTheChange() {
    var cache = create(strings());
    Thread caller = Thread.currentThread();
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> events.add(cache.get("key") + " " + (Thread.currentThread() == caller))));

    cache.put("key", "value");

    assertThat(events).containsExactly("value true");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void listenerMayWriteToAnotherCacheThatHasListeners(boolean synchronous) throws Exception {
    BlockingQueue<String> heard = new LinkedBlockingQueue<>();
    var second = manager.createCache("second", strings());
    second.registerCacheEntryListener(listener(synchronous, event -> heard.add(describe(event))));
    var first = create(strings());
    first.registerCacheEntryListener(
        listener(synchronous, event -> second.put(event.getKey(), event.getValue())));

    first.put("key", "value");

    assertThat(heard.take()).isEqualTo("CREATED key=value");
  }

  @Test
  void asynchronousListenerGetsEveryEventInOrderAndSlowsWritersOnceFarBehind() throws Exception {
    BlockingQueue<String> heard = new LinkedBlockingQueue<>();
    var cache = create(strings());
    cache.registerCacheEntryListener(
        listener(
            false,
            event -> {
              gate.pass();
              heard.add(event.getValue());
            }));
    AtomicInteger written = new AtomicInteger();
    AtomicBoolean stop = new AtomicBoolean();
    while (written.get() < EventQueue.BACKLOG) {
      cache.put("key", "" + written.getAndIncrement());
    }

    var slowed =
        startBlocked(
            () -> {
              do {
                cache.put("key", "" + written.getAndIncrement());
              } while (!stop.get() && written.get() < 2 * EventQueue.BACKLOG);
              return null;
            });
    stop.set(true);
    gate.open();
    slowed.get();

    for (int i = 0; i < written.get(); i++) {
      assertThat(heard.take()).isEqualTo("" + i);
    }
  }

  @Test
  void stuckAsynchronousListenerDelaysNoOther() throws Exception {
    BlockingQueue<String> heard = new LinkedBlockingQueue<>();
    var cache = create(strings());
    cache.registerCacheEntryListener(listener(false, event -> gate.pass()));
    cache.registerCacheEntryListener(listener(false, event -> heard.add(describe(event))));

    cache.put("key", "value");

    assertThat(heard.take()).isEqualTo("CREATED key=value");
    gate.open();
  }

  @Test
  void lifetimeOfASpecFiresExpiryBeforeTheNextCreation() {
    var cache = create(strings().setSpec("expireAfterWrite=1m"));
    cache.registerCacheEntryListener(recorder());
    cache.put("key", "old");
    advance(Duration.ofMinutes(2));

    cache.put("key", "new");

    assertThat(events).containsExactly("CREATED key=old", "EXPIRED key=old", "CREATED key=new");
  }

  @Test
  void evictionAndClearingFireNothing() {
    var cache = create(strings().setSpec("maximumSize=1, expireAfterWrite=1m"));
    cache.registerCacheEntryListener(recorder());

    cache.put("a", "1");
    cache.put("b", "2");
    cache.clear();

    assertThat(events).containsExactly("CREATED a=1", "CREATED b=2");
  }

  @Test
  void writerThatWaitsForRoomHoldsNoKeyThatTheListenerNeeds() throws Exception {
    CountDownLatch heard = new CountDownLatch(2 * EventQueue.BACKLOG);
    var cache = create(strings());
    cache.registerCacheEntryListener(
        listener(
            false,
            event -> {
              gate.pass();
              cache.putIfAbsent("key", "unused");
              heard.countDown();
            }));
    for (int i = 0; i < EventQueue.BACKLOG; i++) {
      cache.put("key", "value");
    }
    for (int writer = 0; writer < 4; writer++) {
      var unused =
          start(
              () -> {
                for (int i = 0; i < EventQueue.BACKLOG / 4; i++) {
                  cache.put("key", "value");
                }
                return null;
              });
    }

    gate.open();

    assertThat(heard.await(50, SECONDS)).as("no second is lost for each event").isTrue();
  }

  @Test
  void backloggedListenersDoNotWaitForEachOther() throws Exception {
    CountDownLatch copied = new CountDownLatch(2 * EventQueue.BACKLOG);
    var caches = List.of(create(strings()), manager.createCache("second", strings()));
    for (int i = 0; i < 2; i++) {
      var other = caches.get(1 - i);
      var copying =
          listener(
              false,
              event -> {
                gate.pass();
                if (!event.getKey().equals("copy")) {
                  other.put("copy", event.getValue());
                  copied.countDown();
                }
              });
      caches.get(i).registerCacheEntryListener(copying);
    }
    caches.forEach(ListenersTest::fillBacklog);

    gate.open();

    assertThat(copied.await(50, SECONDS)).as("no second is lost for each event").isTrue();
  }

  @Test
  void readerThatNoticesAnExpiryDoesNotWaitForABackloggedListener() throws Exception {
    var cache = create(strings().setSpec("maximumSize=20000, expireAfterWrite=1m"));
    cache.registerCacheEntryListener(listener(false, event -> gate.pass()));
    fillBacklog(cache);
    advance(Duration.ofMinutes(2));

    var reading =
        start(
            () -> {
              long hits =
                  IntStream.range(0, EventQueue.BACKLOG)
                      .filter(key -> cache.get("" + key) != null)
                      .count();
              latchkey(cache).cleanUp();
              return hits;
            });

    assertThat(reading.get(50, SECONDS)).isZero();
    gate.open();
  }

  private static void fillBacklog(Cache<String, String> cache) {
    for (int key = 0; key < EventQueue.BACKLOG; key++) {
      cache.put("" + key, "value");
    }
  }

  @Test
  void everyListenerHearsAWriteBeforeTheOneThatAListenerAdds() {
    var cache = create(strings());
    cache.registerCacheEntryListener(
        listener(true, event -> cache.replace("key", "first", "second")));
    cache.registerCacheEntryListener(recorder());

    cache.put("key", "first");

    assertThat(events).containsExactly("CREATED key=first", "UPDATED key=second");
  }

  @Test
  void failureAtAnotherCallsEventDoesNotStopAWrite() throws Exception {
    var cache = create(readingThrough(key -> "loaded"));
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> {
              if (event.getKey().equals("a")) {
                gate.pass();
              } else if (event.getValue().equals("loaded")) {
                throw new IllegalStateException("deaf");
              }
            }));
    var loading = start(() -> cache.getAll(new TreeSet<>(Set.of("a", "b"))));
    gate.awaitArrival();

    cache.put("b", "written");
    gate.open();
    loading.get();

    assertThat(cache.get("b")).isEqualTo("written");
  }

  @Test
  void listenerIsClosedIfItsFilterCannotBeMade() {
    class Closing implements CacheEntryListener<String, String>, Closeable {
      @Override
      public void close() {
        events.add("closed");
      }
    }
    var configuration =
        new MutableCacheEntryListenerConfiguration<String, String>(
            Closing::new,
            () -> {
              throw new IllegalStateException("no filter");
            },
            false,
            true);

    assertThatThrownBy(() -> create(strings()).registerCacheEntryListener(configuration))
        .hasMessage("no filter");
    assertThat(events).containsExactly("closed");
  }
}
