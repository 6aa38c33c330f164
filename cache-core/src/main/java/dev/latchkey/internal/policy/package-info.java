/** Chooses which entry to evict. Nothing here is thread-safe: the cache locks each shard. */
@NullMarked
package dev.latchkey.internal.policy;

import org.jspecify.annotations.NullMarked;
