/**
 * Replays key logs through real caches, LRU and the optimum. It uses nothing of JMH, and shares
 * only the command line, the report and the key distributions with the benchmarks.
 */
@NullMarked
package dev.latchkey.replay;

import org.jspecify.annotations.NullMarked;
