package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.SharedFleet.tagged;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.redis.SharedFleet.Node;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Races loads, invalidations and outages on three instances. Each key has a version in the source,
 * which only rises. An instance must never go back behind its own writes, and once a round has
 * settled, neither level may hold anything but the latest version. The seed fixes each thread's
 * calls and the outages, though not how they interleave.
 */
class SharedRacesTest extends OnSharedFleet {
  private static final Duration BOUND = Duration.ofSeconds(1);
  private static final List<String> KEYS = IntStream.range(0, 6).mapToObj(i -> "k" + i).toList();

  private final Map<String, AtomicLong> source =
      KEYS.stream().collect(toMap(key -> key, key -> new AtomicLong()));
  private final List<Racer> racers = new ArrayList<>();
  private volatile boolean racing;

  @ParameterizedTest
  @ValueSource(longs = 1)
  void noOldValueSurvives(long seed) throws Exception {
    race(seed, 4);
  }

  @Tag("slow")
  @ParameterizedTest
  @ValueSource(longs = {2, 3, 4})
  void noOldValueSurvivesManyRounds(long seed) throws Exception {
    race(seed, 15);
  }

  private void race(long seed, int rounds) throws Exception {
    var random = new Random(seed);
    for (int size : List.of(1, 3, 100)) {
      racers.add(new Racer(size));
    }
    for (int round = 0; round < rounds; round++) {
      racing = true;
      List<Future<?>> threads = new ArrayList<>();
      for (Racer racer : racers) {
        for (int i = 0; i < 3; i++) {
          var own = new Random(random.nextLong());
          threads.add(fleet.run(() -> racer.run(own)));
        }
      }
      try {
        racers.forEach(Racer::awaitSharedHit);
        pass(Duration.ofMillis(100));
        disturb(random, round);
      } finally {
        racing = false;
      }
      for (Future<?> thread : threads) {
        resultOf(thread);
      }
      settle(round);
      // The smallest cache forgets each key, so its second look is at what Redis holds.
      for (Racer racer : List.of(racers.get(2), racers.get(1), racers.get(0), racers.get(0))) {
        for (String key : KEYS) {
          assertThat(racer.cache.get(key, this::read))
              .as("seed %s, round %s", seed, round)
              .isEqualTo(read(key));
        }
      }
    }
  }

  private void disturb(Random random, int round) throws Exception {
    Node victim = racers.get(random.nextInt(racers.size())).node;
    switch (round % 4) {
      case 1 -> victim.link().hangUp();
      case 2 -> {
        victim.link().stall();
        pass(Duration.ofMillis(random.nextInt(800)));
        victim.link().heal();
      }
      case 3 -> {
        // A server that comes back with an older state, as a lagging replica does.
        fleet.fleet.commands().save();
        pass(Duration.ofMillis(50));
        fleet.fleet.server.kill();
        fleet.fleet.server.start();
      }
      default -> {}
    }
    pass(Duration.ofMillis(random.nextInt(150)));
  }

  /** Waits until each instance has heard all the others out, and has Redis to ask again. */
  private void settle(int round) throws InterruptedException {
    for (int i = 0; i < racers.size(); i++) {
      Racer speaker = racers.get(i);
      Cache<Object, Object> otherCache = fleet.fleet.instances.get(i).cache();
      var last = new LastWord(round + " of " + i);
      speaker.awaitConfirmed();
      eventually(
          "the others hear its last word",
          () -> {
            otherCache.invalidate(last);
            return racers.stream().allMatch(one -> one.equals(speaker) || one.heard.contains(last));
          });
    }
    for (Racer racer : racers) {
      eventually("it reaches the shared level", racer.node.redis()::isSharing);
      racer.awaitConfirmed();
    }
  }

  /** A key that shows, by being decoded, that an instance has dealt with all that came before. */
  private record LastWord(String text) {}

  private void pass(Duration time) {
    long until = fleet.fleet.now() + time.toNanos();
    eventually("time has passed", () -> fleet.fleet.now() >= until);
  }

  private String read(String key) {
    String value = tagOf(key) + ":" + source.get(key).get();
    LockSupport.parkNanos(1); // Lets a write come between the read and the store.
    return value;
  }

  private static String tagOf(String key) {
    return "t" + KEYS.indexOf(key) % 2;
  }

  private final class Racer {
    final Cache<String, String> cache;
    final Node node;

    /** The latest version whose change this instance has finished telling its cache of. */
    final Map<String, Long> written = new ConcurrentHashMap<>();

    final Set<LastWord> heard = ConcurrentHashMap.newKeySet();

    Racer(int size) throws Exception {
      cache = tagged().maximumSize(size).build();
      node =
          fleet.start(
              cache,
              TEXT,
              builder ->
                  builder
                      .keyCodec(KeyCodec.ofText("last", LastWord.class, LastWord::text, this::hear))
                      .maxStaleness(BOUND)
                      .queueCapacity(size + 2)
                      .sharedTimeout(Duration.ofMillis(100))
                      .turnTerm(Duration.ofMillis(300)));
    }

    private LastWord hear(String text) {
      var word = new LastWord(text);
      heard.add(word);
      return word;
    }

    void awaitConfirmed() throws InterruptedException {
      assertThat(node.redis().awaitConfirmed(Duration.ofSeconds(45))).isTrue();
    }

    void awaitSharedHit() {
      long before = node.stats().sharedHitCount();
      eventually("it takes a value from Redis", () -> node.stats().sharedHitCount() > before);
    }

    Void run(Random random) throws Exception {
      while (racing) {
        String key = KEYS.get(random.nextInt(KEYS.size()));
        if (random.nextInt(10) == 0) {
          write(key, random.nextInt(20));
        } else {
          long least = written.getOrDefault(key, 0L);
          String value = get(key, random.nextInt(4));
          assertThat(Long.parseLong(value.substring(3))).as(key).isGreaterThanOrEqualTo(least);
        }
      }
      return null;
    }

    private String get(String key, int way) throws Exception {
      return switch (way) {
        case 0 -> cache.get(key, SharedRacesTest.this::read);
        case 1 -> resultOf(cache.getAsync(key, k -> CompletableFuture.completedFuture(read(k))));
        case 2 ->
            cache.getAll(KEYS, keys -> keys.stream().collect(toMap(k -> k, k -> read(k)))).get(key);
        default -> fill(key);
      };
    }

    private String fill(String key) {
      Policy.Fill<String> fill = cache.policy().beginFill(key);
      String value = fill.lookUp();
      if (value == null) {
        value = read(key);
        fill.store(value);
      }
      return value;
    }

    /** Writers of a key take turns, or an older put could rightly land last. */
    private void write(String key, int way) {
      AtomicLong version = source.get(key);
      synchronized (version) {
        long next = version.incrementAndGet();
        if (way == 0) {
          cache.invalidateAll();
        } else if (way < 4) {
          cache.invalidateTag(tagOf(key));
        } else if (way < 8) {
          cache.put(key, read(key));
        } else if (way < 10) {
          cache.asMap().compute(key, (k, old) -> null);
        } else {
          cache.invalidate(key);
        }
        written.put(key, next);
      }
    }
  }
}
