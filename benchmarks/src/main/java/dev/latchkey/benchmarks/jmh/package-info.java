/** Runs JMH benchmarks side by side, and estimates their errors. */
@NullMarked
package dev.latchkey.benchmarks.jmh;

import org.jspecify.annotations.NullMarked;
