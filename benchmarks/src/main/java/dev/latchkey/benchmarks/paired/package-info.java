/** Measures speeds as ratios of forks that ran one after the other. */
@NullMarked
package dev.latchkey.benchmarks.paired;

import org.jspecify.annotations.NullMarked;
