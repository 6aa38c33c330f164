/** Reads key logs as people save them. */
@NullMarked
package dev.latchkey.benchmarks.keylog;

import org.jspecify.annotations.NullMarked;
