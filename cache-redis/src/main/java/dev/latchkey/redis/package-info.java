/**
 * Keeps the caches of several instances coherent through Redis. Start at {@link
 * dev.latchkey.redis.RedisInvalidation}.
 */
@NullMarked
package dev.latchkey.redis;

import org.jspecify.annotations.NullMarked;
