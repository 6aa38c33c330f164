/** Chooses which entry to evict. Each segment has a policy, which it calls under its lock. */
@NullMarked
package dev.latchkey.internal.eviction;

import org.jspecify.annotations.NullMarked;
