/** Counts what a cache does. */
@NullMarked
package dev.latchkey.internal.stats;

import org.jspecify.annotations.NullMarked;
