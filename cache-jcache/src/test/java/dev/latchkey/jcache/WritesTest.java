package dev.latchkey.jcache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import javax.cache.Cache;
import javax.cache.event.CacheEntryListenerException;
import javax.cache.event.EventType;
import javax.cache.expiry.CreatedExpiryPolicy;
import javax.cache.expiry.Duration;
import javax.cache.integration.CacheWriterException;
import javax.cache.processor.EntryProcessor;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WritesTest extends Fixture {
  private final Gate gate = new Gate();
  private final Map<String, String> source = new ConcurrentHashMap<>();

  /** The writer waits at the gate with the value "slow", and refuses "bad" and "fatal". */
  private LatchkeyConfiguration<String, String> writingThrough() {
    return strings()
        .setWriteThrough(true)
        .setCacheWriterFactory(
            () ->
                writer(
                    (key, value) -> {
                      if ("slow".equals(value)) {
                        gate.pass();
                      } else if ("bad".equals(value)) {
                        throw new IllegalStateException("refused");
                      } else if ("fatal".equals(value)) {
                        throw new LinkageError("writer");
                      }
                      source.compute(key, (same, old) -> value);
                    }));
  }

  @Test
  void slowWriterDelaysOnlyWritesOfItsKey() throws Exception {
    var cache = create(writingThrough());
    cache.put("key", "old");
    var slow = start(() -> cache.getAndPut("key", "slow"));
    gate.awaitArrival();

    assertThat(cache.get("key")).isEqualTo("old");
    for (int other = 0; other < 1000; other++) {
      cache.put("other" + other, "value");
    }
    var next = startBlocked(() -> cache.getAndPut("key", "last"));
    gate.open();

    assertThat(List.of(slow.get(), next.get())).containsExactly("old", "slow");
    assertThat(List.of(cache.get("key"), source.get("key"))).containsOnly("last");
  }

  @Test
  void failedWriterChangesNothingAndFreesTheKey() throws Exception {
    var cache = create(writingThrough().addCacheEntryListenerConfiguration(recorder()));
    cache.put("key", "old");

    assertThatThrownBy(() -> cache.put("key", "bad")).isInstanceOf(CacheWriterException.class);

    assertThat(start(() -> cache.getAndRemove("key")).get()).isEqualTo("old");
    assertThat(events).containsExactly("CREATED key=old", "REMOVED key=old");
  }

  @Test
  void failingListenerDoesNotPartTheCacheFromTheSource() {
    var cache = create(writingThrough());
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> {
              throw new IllegalStateException("deaf");
            }));
    cache.registerCacheEntryListener(recorder());

    assertThatThrownBy(() -> cache.putAll(Map.of("a", "1", "b", "2")))
        .isInstanceOf(CacheEntryListenerException.class);

    assertThat(cache.getAll(Set.of("a", "b"))).isEqualTo(source).hasSize(2);
    assertThat(events).containsExactlyInAnyOrder("CREATED a=1", "CREATED b=2");
  }

  @Test
  void removeAllDeletesEveryKeyOfALargeCache() {
    var cache = create(writingThrough());
    IntStream.range(0, 2500).forEach(key -> cache.put("" + key, "value"));

    cache.removeAll();

    assertThat(source).isEmpty();
    assertThat(cache).isEmpty();
  }

  @Test
  void removingWhatAProcessorLoadedReachesTheWriter() {
    source.put("key", "stored");
    var cache =
        create(
            writingThrough().setReadThrough(true).setCacheLoaderFactory(() -> loader(source::get)));

    cache.invoke(
        "key",
        (entry, none) -> {
          entry.setValue(entry.getValue() + "!");
          entry.remove();
          return null;
        });

    assertThat(source).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void processorsAreAtomicAndRunOnce(boolean writesThrough) throws Exception {
    var cache = create(writesThrough ? writingThrough() : strings());
    AtomicInteger runs = new AtomicInteger();
    EntryProcessor<String, String, Integer> increment =
        (entry, none) -> {
          entry.setValue("" + (entry.exists() ? Integer.parseInt(entry.getValue()) + 1 : 1));
          return runs.incrementAndGet();
        };

    inParallel(random -> cache.invoke("count", increment));

    assertThat(cache.get("count")).isEqualTo("8000");
    assertThat(runs).hasValue(8000);
  }

  /**
   * Each event must follow from the one before, and the last must be what cache and source hold.
   */
  @Test
  void sourceCacheAndListenerSeeOneOrder() throws Exception {
    Map<String, String> mirror = new ConcurrentHashMap<>();
    var cache =
        create(
            writingThrough()
                .setReadThrough(true)
                .setCacheLoaderFactory(() -> loader(key -> source.getOrDefault(key, "default"))));
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> {
              String before =
                  event.getEventType() == EventType.REMOVED
                      ? mirror.remove(event.getKey())
                      : mirror.put(event.getKey(), event.getValue());
              assertThat(event.getOldValue()).as(describe(event)).isEqualTo(before);
            }));

    inParallel(random -> anyCall(cache, random));

    assertThat(mirror).isEqualTo(Map.copyOf(latchkey(cache).asMap()));
    mirror.forEach(
        (key, value) -> assertThat(value).isEqualTo(source.getOrDefault(key, "default")));
  }

  private static void anyCall(Cache<String, String> cache, Random random) {
    String key = "" + random.nextInt(3);
    String value = "" + random.nextInt(1000);
    switch (random.nextInt(10)) {
      case 0 -> cache.put(key, value);
      case 1 -> cache.putIfAbsent(key, value);
      case 2 -> cache.putAll(Map.of(key, value, "3", value));
      case 3 -> cache.removeAll(Set.of(key, "3"));
      case 4, 5 -> cache.remove(key);
      case 6 -> cache.invoke(key, (entry, none) -> entry.getValue());
      case 7 -> cache.getAll(Set.of(key, "3"));
      default -> cache.get(key);
    }
  }

  private void inParallel(Consumer<Random> call) throws Exception {
    List<Future<?>> workers = new ArrayList<>();
    for (int seed = 0; seed < 4; seed++) {
      Random random = new Random(seed);
      workers.add(
          start(
              () -> {
                for (int i = 0; i < 2000; i++) {
                  call.accept(random);
                }
                return null;
              }));
    }
    for (Future<?> worker : workers) {
      worker.get();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"plain", "timed", "policy", "loaded"})
  void whatAProcessorMadeOfAClearedValueIsNotKept(String kind) throws Exception {
    var cache =
        create(
            switch (kind) {
              case "plain" -> strings();
              case "timed" -> strings().setSpec("expireAfterWrite=1h");
              case "policy" ->
                  strings().setExpiryPolicyFactory(CreatedExpiryPolicy.factoryOf(Duration.ONE_DAY));
              default -> readingThrough(key -> "old");
            });
    if (!kind.equals("loaded")) {
      cache.put("key", "old");
    }
    var invoking = start(() -> cache.invoke("key", appending(gate::pass)));
    gate.awaitArrival();

    cache.clear();
    gate.open();
    invoking.get();

    assertThat(cache.containsKey("key")).isFalse();
    cache.invoke("key", appending(() -> {}));
    assertThat(cache.containsKey("key")).isTrue();
  }

  @Test
  void replacementThatAClearOvertakesStillReachesTheSourceAndTheListener() throws Exception {
    var cache = create(writingThrough().addCacheEntryListenerConfiguration(recorder()));
    cache.put("key", "old");
    var replacing = start(() -> cache.replace("key", "old", "slow"));
    gate.awaitArrival();

    cache.clear();
    gate.open();

    assertThat(replacing.get()).isTrue();
    assertThat(cache).isEmpty();
    assertThat(source).containsEntry("key", "slow");
    assertThat(events).containsExactly("CREATED key=old", "UPDATED key=slow");
  }

  @Test
  void processorThatLeavesItsEntryAloneKeepsWhatItWroteThroughTheCache() {
    var cache = create(strings());
    cache.putAll(Map.of("put", "old", "removed", "old"));

    cache.invoke("put", (entry, none) -> cache.getAndPut("put", entry.getValue() + "!"));
    cache.invoke("removed", (entry, none) -> cache.remove("removed"));
    cache.invoke("new", (entry, none) -> cache.putIfAbsent("new", "value"));

    assertThat(cache.getAll(Set.of("put", "removed", "new")))
        .isEqualTo(Map.of("put", "old!", "new", "value"));
  }

  @Test
  void errorOfAWriterOrAListenerDoesNotPartTheCacheFromTheSource() {
    var cache = create(writingThrough());
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> {
              throw new LinkageError("listener");
            }));

    assertThatThrownBy(() -> cache.putAll(inOrder("1", "2"))).hasMessage("listener");
    assertThat(cache.getAll(Set.of("a", "b"))).isEqualTo(source).hasSize(2);

    assertThatThrownBy(() -> cache.putAll(inOrder("3", "fatal"))).hasMessage("writer");
    assertThat(cache.getAll(Set.of("a", "b"))).isEqualTo(source).containsEntry("a", "3");
  }

  @Test
  void listenerThatWritesALaterKeyOfTheBatchComesAfterIt() {
    var cache = create(writingThrough().addCacheEntryListenerConfiguration(recorder()));
    cache.registerCacheEntryListener(
        listener(
            true,
            event -> {
              if (event.getKey().equals("a")) {
                cache.put("b", "after " + event.getEventType());
              }
            }));

    cache.putAll(inOrder("1", "2"));
    assertThat(List.of(cache.get("b"), source.get("b"))).containsOnly("after CREATED");
    assertThat(events).containsExactly("CREATED a=1", "CREATED b=2", "UPDATED b=after CREATED");

    cache.removeAll(inOrder("1", "2").keySet());
    assertThat(List.of(cache.get("b"), source.get("b"))).containsOnly("after REMOVED");
  }

  private static Map<String, String> inOrder(String a, String b) {
    return new TreeMap<>(Map.of("a", a, "b", b));
  }
}
