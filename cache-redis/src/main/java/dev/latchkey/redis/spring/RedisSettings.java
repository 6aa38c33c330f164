package dev.latchkey.redis.spring;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.util.unit.DataSize;

/**
 * The {@code latchkey.redis.*} properties. IDEs show the descriptions below.
 *
 * @param enabled Whether writes invalidate the caches of other instances, through the Redis of
 *     spring.data.redis.
 * @param namespace Which instances hear each other. Give each application and environment its own.
 *     Defaults to spring.application.name, or else to "default".
 * @param maxStaleness How long a value may be served after another instance has invalidated it,
 *     when Redis or the network fails. From 100ms to 1d.
 * @param peerTimeout How long an instance that fell silent is assumed to be still writing. Until
 *     then, the others clear their caches often enough to keep max-staleness. They stop sooner if
 *     Redis confirms that its connection has closed.
 * @param queueCapacity How many invalidations each cache may have waiting for Redis before they
 *     become one "clear this cache".
 * @param sharedTimeout How long a shared cache's load waits for Redis before it goes ahead alone.
 * @param turnLimit How long a shared cache's load can keep other instances waiting.
 * @param leaseLimit The former name of turn-limit, which it overrides.
 * @param maximumValueSize Size of the largest encoded value that a shared cache stores in Redis.
 */
@ConfigurationProperties(RedisSettings.PREFIX)
record RedisSettings(
    @DefaultValue("false") boolean enabled,
    @Nullable String namespace,
    @DefaultValue("10s") Duration maxStaleness,
    @DefaultValue("1m") Duration peerTimeout,
    @DefaultValue("10000") int queueCapacity,
    @DefaultValue("500ms") Duration sharedTimeout,
    @DefaultValue("30s") Duration turnLimit,
    @Nullable Duration leaseLimit,
    @DefaultValue("1MB") DataSize maximumValueSize) {
  static final String PREFIX = "latchkey.redis";
}
