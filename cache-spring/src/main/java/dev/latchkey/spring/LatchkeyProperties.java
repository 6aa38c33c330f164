package dev.latchkey.spring;

import java.util.Map;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.NestedConfigurationProperty;
import org.springframework.boot.context.properties.bind.DefaultValue;

/**
 * The starter's properties.
 *
 * @param enabled Whether Latchkey supplies the cache manager.
 * @param evictAfterCommit Whether evictions and cache puts in a transaction wait for its commit.
 * @param defaults Settings for every cache.
 * @param caches Settings by cache name, which win over the defaults.
 */
@ConfigurationProperties("latchkey")
record LatchkeyProperties(
    @DefaultValue("true") boolean enabled,
    @DefaultValue("false") boolean evictAfterCommit,
    @DefaultValue @NestedConfigurationProperty CacheSettings defaults,
    @DefaultValue Map<String, CacheSettings> caches) {}
