package dev.latchkey.jcache;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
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
    while (written.get() < Registration.BACKLOG) {
      cache.put("key", "" + written.getAndIncrement());
    }

    var slowed =
        startBlocked(
            () -> {
              do {
                cache.put("key", "" + written.getAndIncrement());
              } while (!stop.get() && written.get() < 2 * Registration.BACKLOG);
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
}
