/** Measures the locks and {@code Lazy} beside the JDK's and Guava's. */
@NullMarked
package dev.latchkey.benchmarks.locks;

import org.jspecify.annotations.NullMarked;
