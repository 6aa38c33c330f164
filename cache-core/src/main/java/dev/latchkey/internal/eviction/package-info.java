/** Chooses which entry to evict. A cache has one policy, which the store calls under a lock. */
@NullMarked
package dev.latchkey.internal.eviction;

import org.jspecify.annotations.NullMarked;
