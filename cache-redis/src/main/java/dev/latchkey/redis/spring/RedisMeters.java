package dev.latchkey.redis.spring;

import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.RedisStats;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.function.ToDoubleFunction;

/** Publishes an instance's state and counts as {@code latchkey.redis.*}. */
record RedisMeters(RedisInvalidation redis) implements MeterBinder {
  private static final String PREFIX = "latchkey.redis.";

  @Override
  public void bindTo(MeterRegistry registry) {
    flag(registry, "connected", State.CONNECTED, "1 while invalidations flow both ways");
    flag(registry, "suspended", State.SUSPENDED, "1 while every read goes to its loader");
    Gauge.builder(PREFIX + "peers", redis, it -> it.stats().peerCount())
        .description("Other instances that are known")
        .register(registry);
    count(registry, "sent", RedisStats::sentCount, "Invalidations that Redis accepted");
    count(registry, "received", RedisStats::receivedCount, "Invalidations from other instances");
    count(registry, "malformed", RedisStats::malformedCount, "Messages ignored as unreadable");
    count(registry, "overflows", RedisStats::overflowCount, "Full queues that became a clear");
    count(registry, "key.failures", RedisStats::keyFailureCount, "Clears for keys with no codec");
    count(registry, "clears", RedisStats::clearCount, "Clears for messages that may be missing");
    count(registry, "reconnects", RedisStats::reconnectCount, "Connections after the first");
    count(registry, "shared.hits", RedisStats::sharedHitCount, "Values taken from Redis");
    count(registry, "shared.turns", RedisStats::turnCount, "Keys loaded here for all instances");
    count(registry, "shared.leases", RedisStats::turnCount, "The former name of shared.turns");
    count(registry, "shared.waits", RedisStats::turnWaitCount, "Waits for another instance");
    count(registry, "shared.bypasses", RedisStats::bypassCount, "Keys loaded without a turn");
    count(
        registry,
        "shared.value.failures",
        RedisStats::valueFailureCount,
        "Values too large, or that their codec refused");
  }

  private void flag(MeterRegistry registry, String name, State state, String description) {
    Gauge.builder(PREFIX + name, redis, it -> it.state() == state ? 1 : 0)
        .description(description)
        .register(registry);
  }

  private void count(
      MeterRegistry registry, String name, ToDoubleFunction<RedisStats> count, String description) {
    FunctionCounter.builder(PREFIX + name, redis, it -> count.applyAsDouble(it.stats()))
        .description(description)
        .register(registry);
  }
}
