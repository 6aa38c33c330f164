/**
 * A thread-safe in-process cache. Build one with {@link dev.latchkey.Latchkey}, and ask it for
 * values:
 *
 * <pre>{@code
 * LoadingCache<String, Integer> lengths = Latchkey.newBuilder()
 *     .maximumSize(10_000)
 *     .expireAfterWrite(Duration.ofMinutes(5))
 *     .build(word -> word.length());
 *
 * lengths.get("tea");        // loads once, however many threads ask
 * lengths.invalidate("tea"); // also keeps a load that is running from storing its result
 * }</pre>
 *
 * <p>Where to go next:
 *
 * <ul>
 *   <li>{@link dev.latchkey.Latchkey} has every setting.
 *   <li>{@link dev.latchkey.Cache} says what calls wait for, and which thread runs your code.
 *       {@link dev.latchkey.LoadingCache} adds a loader of the cache's own.
 *   <li>{@link dev.latchkey.AsyncCache} and {@link dev.latchkey.AsyncLoadingCache} answer with
 *       futures.
 *   <li>{@link dev.latchkey.Policy} and {@link dev.latchkey.CacheStats} look into a running cache,
 *       and {@link dev.latchkey.micrometer.LatchkeyMetrics} exports its statistics.
 *   <li>{@link dev.latchkey.Lazy} caches a single value.
 *   <li>{@link dev.latchkey.lock} has the locks, and {@link dev.latchkey.lock.Wait}, which limits
 *       how long a call waits.
 * </ul>
 *
 * <p>Where Caffeine has the same concept, it has the same name here.
 */
@NullMarked
package dev.latchkey;

import org.jspecify.annotations.NullMarked;
