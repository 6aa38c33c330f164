/** Replays key logs through real caches, LRU and the optimum. */
@NullMarked
package dev.latchkey.benchmarks.replay;

import org.jspecify.annotations.NullMarked;
