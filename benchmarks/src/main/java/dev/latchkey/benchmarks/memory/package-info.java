/** Bytes for each entry. */
@NullMarked
package dev.latchkey.benchmarks.memory;

import org.jspecify.annotations.NullMarked;
