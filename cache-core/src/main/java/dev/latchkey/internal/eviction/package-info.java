/** Keeps a cache within its maximum, by sharing the eviction policy among threads. */
@NullMarked
package dev.latchkey.internal.eviction;

import org.jspecify.annotations.NullMarked;
