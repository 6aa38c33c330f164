package dev.latchkey.redis;

import static dev.latchkey.redis.FleetSource.KEYS;
import static dev.latchkey.redis.SharedFleet.TEXT;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Policy;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;

/** One run of one instance in a {@link RandomFleetTest}, with the threads that call its cache. */
final class FleetMember {
  private static final int THREADS = 2;

  /** To ask, to ask again for a value that does not fit, and to store. */
  private static final int SCRIPTS_PER_MISS = 3;

  /** The settings that a deploy changes. */
  record Release(
      Duration bound,
      Duration lifetime,
      Duration timeout,
      boolean expires,
      boolean bothTags,
      int size,
      int queue) {
    static Release of(Random random) {
      return new Release(
          FleetSource.BOUND.minusSeconds(random.nextInt(2)),
          Duration.ofSeconds(List.of(4, 60, 600).get(random.nextInt(3))),
          Duration.ofMillis(List.of(100, 500).get(random.nextInt(2))),
          random.nextBoolean(),
          random.nextInt(4) > 0,
          List.of(20, 1_000).get(random.nextInt(2)),
          List.of(8, 10_000).get(random.nextInt(2)));
    }
  }

  final Release release;
  final Proxy link;
  final RedisInvalidation redis;
  final Cache<String, String> cache;

  private final Fleet fleet;
  private final FleetSource source;
  private final Map<String, Long> ownWrites = new ConcurrentHashMap<>();
  private final List<Future<?>> callers = new ArrayList<>();
  private volatile boolean running;

  FleetMember(Fleet fleet, Proxy link, FleetSource source, Release release) {
    this.fleet = fleet;
    this.link = link;
    this.source = source;
    this.release = release;
    Latchkey<String, String> builder =
        Latchkey.newBuilder()
            .ticker(fleet::now)
            .maximumSize(release.size)
            .tags((String key, String value) -> FleetSource.tagsOf(key, release.bothTags));
    cache = (release.expires ? builder.expireAfterWrite(release.lifetime) : builder).build();
    RedisClient client = fleet.client(RedisURI.create(RedisServer.HOST, link.port()));
    redis = fleet.start(RedisInvalidation.newBuilder(client), this::configure, link).redis();
    redis.share(SharedFleet.NAME, cache, TEXT, release.lifetime);
  }

  private RedisInvalidation.Builder configure(RedisInvalidation.Builder builder) {
    return builder
        .maxStaleness(release.bound)
        // A dead instance is remembered for this long by one that has reconnected since.
        .peerTimeout(Duration.ofSeconds(10))
        .sharedTimeout(release.timeout)
        .queueCapacity(release.queue)
        .turnTerm(Duration.ofSeconds(10));
  }

  void startTraffic(ExecutorService threads, Random seeds) {
    running = true;
    for (int i = 0; i < THREADS; i++) {
      var random = new Random(seeds.nextLong());
      callers.add(threads.submit(() -> call(random)));
    }
  }

  @Override
  public String toString() {
    return redis.state() + " " + redis.stats();
  }

  void askToStop() {
    running = false;
  }

  /** Throws what any caller found wrong. */
  void stopTraffic() throws Exception {
    askToStop();
    for (Future<?> caller : callers) {
      resultOf(caller);
    }
    callers.clear();
  }

  boolean agreesWithSource() {
    return read(KEYS, () -> getAll(KEYS)).entrySet().stream()
        .allMatch(entry -> source.isCurrent(entry.getKey(), entry.getValue()));
  }

  private void call(Random random) {
    while (running) {
      int first = random.nextInt(KEYS.size());
      int way = random.nextInt(40);
      if (way == 0) {
        // Most keys are seldom written, so that no later write makes up for a lost one.
        String key = KEYS.get(random.nextInt(1 + first));
        ownWrites.merge(key, source.write(key, cache, random.nextInt(100)), Math::max);
      } else if (way < 5) {
        List<String> keys = KEYS.subList(first, Math.min(KEYS.size(), first + 12));
        read(keys, () -> getAll(keys));
      } else {
        String key = KEYS.get(first);
        read(List.of(key), () -> Map.of(key, get(key, way % 3)));
      }
      LockSupport.parkNanos(1_000_000);
    }
  }

  private Map<String, String> read(List<String> keys, Supplier<Map<String, String>> call) {
    Map<String, Long> least =
        keys.stream().collect(toMap(key -> key, key -> ownWrites.getOrDefault(key, 0L)));
    long absent =
        keys.stream().filter(key -> cache.policy().getIfPresentQuietly(key) == null).count();
    source.budget.add(SCRIPTS_PER_MISS * absent);
    long began = fleet.now();
    Map<String, String> values = call.get();
    for (String key : keys) {
      source.check(key, values.get(key), began, release.lifetime);
      assertThat(FleetSource.versionOf(values.get(key)))
          .as("the version of %s, at least that of its own write", key)
          .isGreaterThanOrEqualTo(least.get(key));
    }
    return values;
  }

  private Map<String, String> getAll(List<String> keys) {
    return cache.getAll(keys, missing -> missing.stream().collect(toMap(key -> key, source::load)));
  }

  private String get(String key, int way) {
    return switch (way) {
      case 0 -> cache.get(key, source::load);
      case 1 -> cache.getAsync(key, k -> CompletableFuture.completedFuture(source.load(k))).join();
      default -> fill(key);
    };
  }

  private String fill(String key) {
    String value = cache.getIfPresent(key);
    if (value == null) {
      Policy.Fill<String> fill = cache.policy().beginFill(key);
      value = fill.lookUp();
      if (value == null) {
        value = source.load(key);
        fill.store(value);
      }
    }
    return value;
  }
}
