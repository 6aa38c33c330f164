/** Seeded key distributions. */
@NullMarked
package dev.latchkey.benchmarks.keys;

import org.jspecify.annotations.NullMarked;
