/** How fast invalidations travel through Redis, and what a link costs a hit. */
@NullMarked
package dev.latchkey.benchmarks.redis;

import org.jspecify.annotations.NullMarked;
