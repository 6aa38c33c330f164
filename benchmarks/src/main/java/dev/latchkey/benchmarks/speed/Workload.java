package dev.latchkey.benchmarks.speed;

import static dev.latchkey.benchmarks.speed.Operation.CHURN_BY_LOADER;
import static dev.latchkey.benchmarks.speed.Operation.COMPUTE;
import static dev.latchkey.benchmarks.speed.Operation.COMPUTE_IF_ABSENT;
import static dev.latchkey.benchmarks.speed.Operation.GET;
import static dev.latchkey.benchmarks.speed.Operation.HIT;
import static dev.latchkey.benchmarks.speed.Operation.INVALIDATE_AND_GET;
import static dev.latchkey.benchmarks.speed.Operation.PUT;
import static dev.latchkey.benchmarks.speed.Operation.READ_AND_CLOCK;
import static dev.latchkey.benchmarks.speed.Operation.READ_BY_LOADER;
import static dev.latchkey.benchmarks.speed.Traffic.SERVICE;
import static dev.latchkey.benchmarks.speed.Traffic.SKEWED;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.keys.KeyType;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A row of a throughput table: an operation on some traffic and some set-up of the cache. */
public enum Workload implements Row {
  SERVICE_HIT(HIT, SERVICE, Feature.SERVICE, "hit; expiry after write"),
  SERVICE_HIT_ACCESS(HIT, SERVICE, Feature.SERVICE_ACCESS, "hit; expiry after access"),
  SERVICE_HIT_REFRESH(HIT, SERVICE, Feature.SERVICE_REFRESH, "hit; expiry and refresh"),
  SERVICE_PUT(PUT, SERVICE, Feature.SERVICE, "put; expiry after write"),
  SERVICE_PUT_LISTENER(PUT, SERVICE, Feature.SERVICE_LISTENER, "put; expiry and a listener"),
  SERVICE_COMPUTE(COMPUTE, SERVICE, Feature.SERVICE, "compute; expiry after write"),
  SERVICE_INVALIDATE(
      INVALIDATE_AND_GET, SERVICE, Feature.SERVICE, "get, one in eight after invalidate"),
  SERVICE_CHURN(GET, Traffic.SERVICE_CHURN, Feature.SERVICE, "churn; expiry after write"),
  SERVICE_CHURN_LISTENER(
      GET, Traffic.SERVICE_CHURN, Feature.SERVICE_LISTENER, "churn; expiry and a listener"),
  SERVICE_CHURN_ACCESS(
      GET, Traffic.SERVICE_CHURN, Feature.SERVICE_ACCESS, "churn; expiry after access"),
  SERVICE_CHURN_REFRESH(
      GET, Traffic.SERVICE_CHURN, Feature.SERVICE_REFRESH, "churn; expiry and refresh"),
  SERVICE_CHURN_WEIGHTS(
      GET, Traffic.SERVICE_CHURN, Feature.SERVICE_WEIGHTS, "churn; weights, no expiry"),
  SERVICE_CHURN_MAP(
      COMPUTE_IF_ABSENT,
      Traffic.SERVICE_CHURN,
      Feature.SERVICE,
      "churn by computeIfAbsent; expiry"),
  SERVICE_EXPIRING(GET, SERVICE, Feature.SERVICE_EXPIRING, "get; entries expire after 2 ms"),

  READ(Operation.READ, SKEWED, Feature.NONE, "all hits"),
  WRITE(Operation.WRITE, SKEWED, Feature.NONE, "all puts"),
  CHURN(Operation.CHURN, Traffic.CHURN, Feature.NONE, "put on a miss"),
  CHURN_LOADER(CHURN_BY_LOADER, Traffic.CHURN, Feature.NONE, "load on a miss"),

  ASYNC_HIT(Operation.ASYNC_HIT, SERVICE, Feature.ASYNC, "hit; buildAsync"),
  WEAK_KEYS(HIT, SERVICE, Feature.WEAK_KEYS, "hit; weak keys"),
  LEASE(Operation.LEASE, SERVICE, Feature.LEASES, "lease, read and close"),
  SIZE_ADVICE(HIT, SERVICE, Feature.SIZE_ADVICE, "hit; size advice"),

  MIXED(Operation.MIXED, SKEWED, Feature.NONE, "one in four a put"),
  READ_LOADER(READ_BY_LOADER, SKEWED, Feature.NONE, "get with a loader"),
  READ_STATS(Operation.READ, SKEWED, Feature.STATISTICS, "statistics on"),
  READ_EXPIRY(Operation.READ, SKEWED, Feature.EXPIRY_AFTER_WRITE, "after write, exact clock"),
  READ_EXPIRY_COARSE(
      Operation.READ, SKEWED, Feature.EXPIRY_AFTER_WRITE_COARSE, "after write, coarse clock"),
  READ_ACCESS(Operation.READ, SKEWED, Feature.EXPIRY_AFTER_ACCESS, "after access, exact clock"),
  READ_ACCESS_COARSE(
      Operation.READ, SKEWED, Feature.EXPIRY_AFTER_ACCESS_COARSE, "after access, coarse clock"),
  READ_SCATTERED(Operation.READ, SKEWED, Feature.NONE, "random Integer keys"),
  READ_STRINGS(
      Operation.READ, SKEWED.with(KeyType.COPIED_STRINGS), Feature.NONE, "copied String keys"),
  READ_UNFILLED(HIT, Traffic.UNFILLED, Feature.SERVICE, "service-hit in a cache under half full"),
  READ_LARGE(Operation.READ, Traffic.LARGE, Feature.NONE, "4,194,304 entries, uniform"),
  READ_HOT(Operation.READ, Traffic.ONE_KEY, Feature.NONE, "one key"),
  MIXED_HOT(Operation.MIXED, Traffic.ONE_KEY, Feature.NONE, "one key, one in four a put");

  private final Operation operation;

  @SuppressWarnings("ImmutableEnumChecker") // A record of numbers and an enum.
  private final Traffic traffic;

  private final Feature feature;
  final String description;

  Workload(Operation operation, Traffic traffic, Feature feature, String description) {
    this.operation = operation;
    this.traffic = traffic;
    this.feature = feature;
    this.description = description;
  }

  @Override
  public boolean inShortForm() {
    return compareTo(CHURN_LOADER) <= 0;
  }

  boolean isService() {
    return compareTo(SERVICE_EXPIRING) <= 0;
  }

  Group group() {
    if (isService()) {
      return Group.SERVICE;
    }
    return compareTo(CHURN_LOADER) > 0 && compareTo(SIZE_ADVICE) <= 0
        ? Group.FEATURES
        : Group.OTHER;
  }

  /** Whether this is one of the 13 rows of the service rows' geometric mean. */
  boolean isInMean() {
    return compareTo(SERVICE_EXPIRING) < 0;
  }

  /** Whether some lookups are meant to miss. */
  boolean misses() {
    return traffic.churns() || operation == GET || operation == INVALIDATE_AND_GET;
  }

  /** Whether Caffeine lacks the feature, so that the row is compared with a hit without it. */
  private boolean isBesidePlainHit() {
    return this == LEASE || this == SIZE_ADVICE;
  }

  /** Whether the row is shown beside a limit: the map, or a plain hit. */
  boolean hasCeiling() {
    return this == READ || isBesidePlainHit() || (isService() && operation == HIT);
  }

  @Override
  public boolean runsOn(Contender contender) {
    return contender.supports(feature(contender));
  }

  Feature feature(Contender contender) {
    return contender == Contender.MAP && hasCeiling() ? Feature.NONE : feature;
  }

  Operation operation(Contender contender) {
    return contender == Contender.MAP && hasCeiling() && isService() ? READ_AND_CLOCK : operation;
  }

  /** Returns the traffic, as the options change it. A row named for its keys or size keeps them. */
  Traffic traffic(@Nullable KeyType keys, @Nullable Integer size) {
    // Weak keys are compared by identity, so a copy would never hit.
    boolean fixed =
        this == READ_SCATTERED
            || this == READ_STRINGS
            || (this == WEAK_KEYS && keys == KeyType.COPIED_STRINGS);
    Traffic keyed = keys == null || fixed ? traffic : traffic.with(keys);
    return size == null || this == READ_LARGE ? keyed : keyed.scaledTo(size);
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    return trial(contender, threads, traffic, /* snapshotOpen= */ false);
  }

  Trial trial(Contender cache, int threads, Traffic chosen, boolean snapshotOpen) {
    if (isBesidePlainHit() && cache == Contender.MAP) {
      return SERVICE_HIT.trial(Contender.LATCHKEY, threads, chosen, snapshotOpen);
    }
    return new Trial(
        label() + ", " + cache.label() + (snapshotOpen ? " with a snapshot open" : ""),
        ThroughputBenchmark.class,
        "run",
        threads,
        Map.of(
            "contender", cache.name(),
            "workload", name(),
            "keys", chosen.keyType().name(),
            "size", String.valueOf(chosen.maximumSize()),
            "snapshotOpen", String.valueOf(snapshotOpen)));
  }

  Trial trialWithSnapshot(int threads) {
    return trial(Contender.LATCHKEY, threads, traffic, /* snapshotOpen= */ true);
  }
}
