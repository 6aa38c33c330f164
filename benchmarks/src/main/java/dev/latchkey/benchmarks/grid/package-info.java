/** Latchkey against Caffeine by call, size and thread count, with a new key for each call. */
@NullMarked
package dev.latchkey.benchmarks.grid;

import org.jspecify.annotations.NullMarked;
