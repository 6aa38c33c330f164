package dev.latchkey.jcache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import javax.cache.Cache;
import javax.cache.integration.CacheLoaderException;
import javax.cache.integration.CompletionListenerFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReadThroughTest extends Fixture {
  private final Gate gate = new Gate();
  private final AtomicInteger loads = new AtomicInteger();

  /** Loading the key "slow" waits at the gate. */
  private LatchkeyConfiguration<String, String> slowSource() {
    return readingThrough(
        key -> {
          loads.incrementAndGet();
          if (key.equals("slow")) {
            gate.pass();
          }
          return "loaded";
        });
  }

  @Test
  void concurrentReadersShareOneLoadAndOneEvent() throws Exception {
    var cache = create(slowSource().addCacheEntryListenerConfiguration(recorder()));
    var first = start(() -> cache.get("slow"));
    gate.awaitArrival();
    var second = startBlocked(() -> cache.get("slow"));
    var bulk = startBlocked(() -> cache.getAll(Set.of("slow")));
    gate.open();

    assertThat(List.of(first.get(), second.get(), bulk.get().get("slow"))).containsOnly("loaded");
    assertThat(loads).hasValue(1);
    assertThat(events).containsExactly("CREATED slow=loaded");
  }

  @Test
  void slowLoadDelaysOnlyItsOwnKey() throws Exception {
    var cache = create(slowSource());
    var slow = start(() -> cache.get("slow"));
    gate.awaitArrival();

    for (int key = 0; key < 1000; key++) {
      assertThat(cache.get("key" + key)).isEqualTo("loaded");
    }
    assertThat(slow).isNotDone();
    gate.open();
    assertThat(slow.get()).isEqualTo("loaded");
  }

  enum Load {
    GET,
    GET_ALL,
    LOAD_ALL,
    LOAD_ALL_REPLACING;

    Object run(Cache<String, String> cache) throws Exception {
      if (this == GET || this == GET_ALL) {
        return this == GET ? cache.get("slow") : cache.getAll(Set.of("slow"));
      }
      var done = new CompletionListenerFuture();
      cache.loadAll(Set.of("slow"), this == LOAD_ALL_REPLACING, done);
      return done.get();
    }
  }

  enum Write {
    PUT,
    PUT_IF_ABSENT,
    INVOKE,
    REMOVE,
    REMOVE_KEYS,
    REMOVE_ALL,
    CLEAR;

    /** Returns what the key must hold from now on. */
    String run(Cache<String, String> cache) {
      switch (this) {
        case PUT -> cache.put("slow", "written");
        case PUT_IF_ABSENT -> cache.putIfAbsent("slow", "written");
        case INVOKE ->
            cache.invoke(
                "slow",
                (entry, none) -> {
                  entry.setValue("written");
                  return null;
                });
        case REMOVE -> cache.remove("slow");
        case REMOVE_KEYS -> cache.removeAll(Set.of("slow"));
        case REMOVE_ALL -> cache.removeAll();
        case CLEAR -> cache.clear();
      }
      return compareTo(INVOKE) <= 0 ? "written" : null;
    }
  }

  static Stream<Object[]> races() {
    List<Object[]> all = new ArrayList<>();
    for (Load load : Load.values()) {
      for (Write write : Write.values()) {
        all.add(new Object[] {load, write, false});
        all.add(new Object[] {load, write, true});
      }
    }
    return all.stream();
  }

  @ParameterizedTest
  @MethodSource("races")
  void writeBeatsLoadWithoutWaitingForIt(Load load, Write write, boolean listens) throws Exception {
    var cache = create(slowSource());
    if (listens) {
      cache.registerCacheEntryListener(recorder());
    }
    var loading = start(() -> load.run(cache));
    gate.awaitArrival();

    String expected = write.run(cache);
    gate.open();
    loading.get();

    assertThat(latchkey(cache).asMap().get("slow")).isEqualTo(expected);
    assertThat(events)
        .isEqualTo(listens && expected != null ? List.of("CREATED slow=written") : List.of());
  }

  @Test
  void writingTheSameValueAgainBeatsAReplacingLoad() throws Exception {
    var cache = create(slowSource());
    cache.put("slow", "old");
    var done = new CompletionListenerFuture();
    cache.loadAll(Set.of("slow"), true, done);
    gate.awaitArrival();

    assertThat(cache.get("slow")).isEqualTo("old");
    cache.put("slow", "old");
    gate.open();
    done.get();

    assertThat(cache.get("slow")).isEqualTo("old");
  }

  @Test
  void conditionalWriteThatFailsLeavesALoadAlone() throws Exception {
    var cache = create(slowSource());
    var loading = start(() -> cache.get("slow"));
    gate.awaitArrival();

    assertThat(cache.replace("slow", "written")).isFalse();
    gate.open();
    loading.get();

    assertThat(cache.containsKey("slow")).isTrue();
  }

  @Test
  void clearBeatsTheLoadOfAProcessor() throws Exception {
    var cache = create(slowSource());
    var invoking = start(() -> cache.invoke("slow", (entry, none) -> entry.getValue()));
    gate.awaitArrival();

    cache.clear();
    gate.open();

    assertThat(invoking.get()).isEqualTo("loaded");
    assertThat(cache.containsKey("slow")).isFalse();
  }

  @Test
  void readerWaitsForTheLoadOfAProcessor() throws Exception {
    var cache = create(slowSource().addCacheEntryListenerConfiguration(recorder()));
    var invoking = start(() -> cache.invoke("slow", (entry, none) -> entry.getValue()));
    gate.awaitArrival();
    var reading = startBlocked(() -> cache.get("slow"));
    gate.open();

    assertThat(List.of(invoking.get(), reading.get())).containsOnly("loaded");
    assertThat(loads).hasValue(1);
    assertThat(events).containsExactly("CREATED slow=loaded");
  }

  @Test
  void loadThatEndsWhileItsKeyIsLockedIsStillAnnounced() throws Exception {
    var cache = create(slowSource().addCacheEntryListenerConfiguration(recorder()));
    var loading = start(() -> cache.get("slow"));
    gate.awaitArrival();

    cache.invoke(
        "slow",
        (entry, none) -> {
          gate.open();
          while (latchkey(cache).stats().loadCount() == 0) {
            LockSupport.parkNanos(100_000);
          }
          return null;
        });

    assertThat(loading.get()).isEqualTo("loaded");
    assertThat(events).containsExactly("CREATED slow=loaded");
  }

  @Test
  void failureIsWrappedAndNotKept() {
    var cache =
        create(
            readingThrough(
                key -> {
                  if (loads.incrementAndGet() == 1) {
                    throw new IllegalStateException("down");
                  }
                  return "up";
                }));

    assertThatThrownBy(() -> cache.get("key"))
        .isInstanceOf(CacheLoaderException.class)
        .hasRootCauseMessage("down");
    assertThat(cache.get("key")).isEqualTo("up");
  }

  @Test
  void burstOfLoadAllCallsAllComplete() throws Exception {
    var cache =
        create(
            readingThrough(
                key -> {
                  gate.pass();
                  return key;
                }));
    List<CompletionListenerFuture> calls =
        Stream.generate(CompletionListenerFuture::new).limit(100).toList();
    var caller =
        startBlocked(
            () -> {
              calls.forEach(
                  done -> cache.loadAll(Set.of("" + loads.incrementAndGet()), true, done));
              return null;
            });
    gate.open();
    caller.get();
    for (var done : calls) {
      done.get();
    }

    assertThat(cache).hasSize(100);
  }

  @Test
  void closingWaitsForALoadAllAndKeepsNothingOfIt() throws Exception {
    var cache = create(slowSource());
    var done = new CompletionListenerFuture();
    cache.loadAll(Set.of("slow"), false, done);
    gate.awaitArrival();

    var closing = startBlocked(Executors.callable(cache::close));
    gate.open();
    closing.get();
    done.get();

    assertThat(latchkey(cache).asMap()).isEmpty();
  }

  @Test
  void specRefreshesWithTheLoader() throws Exception {
    var cache =
        create(
            readingThrough(key -> "v" + loads.incrementAndGet()).setSpec("refreshAfterWrite=1m"));
    assertThat(cache.get("key")).isEqualTo("v1");
    advance(Duration.ofMinutes(2));

    cache.get("key");
    for (var refresh : latchkey(cache).policy().refreshes().values()) {
      refresh.get();
    }

    assertThat(cache.get("key")).isEqualTo("v2");
  }

  /** Each load returns its number, and waits at the gate of that number if there is one. */
  private Cache<String, String> createNumbering(Gate... gates) {
    return create(
        readingThrough(
            key -> {
              int number = loads.getAndIncrement();
              if (number < gates.length) {
                gates[number].pass();
              }
              return "load " + number;
            }));
  }

  private static Future<?> reload(Cache<String, String> cache, Gate reaching) {
    var done = new CompletionListenerFuture();
    cache.loadAll(Set.of("key"), true, done);
    reaching.awaitArrival();
    return done;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void overlappingLoadAllsEachLeaveAValueAtLeastAsNewAsTheirOwn(boolean inOrder) throws Exception {
    Gate[] gates = {gate, new Gate()};
    var cache = createNumbering(gates);
    cache.put("key", "old");
    List<Future<?>> calls = List.of(reload(cache, gates[0]), reload(cache, gates[1]));
    int first = inOrder ? 0 : 1;

    gates[first].open();
    calls.get(first).get();
    assertThat(cache.get("key")).isEqualTo("load " + first);

    gates[1 - first].open();
    calls.get(1 - first).get();
    assertThat(cache.get("key")).isEqualTo("load 1");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void loadAllDoesNotReplaceWhatALaterReadLoaded(boolean inBulk) throws Exception {
    var cache = createNumbering(gate);
    var done = reload(cache, gate);

    assertThat(inBulk ? cache.getAll(Set.of("key")).get("key") : cache.get("key"))
        .isEqualTo("load 1");
    gate.open();
    done.get();

    assertThat(cache.get("key")).isEqualTo("load 1");
  }
}
