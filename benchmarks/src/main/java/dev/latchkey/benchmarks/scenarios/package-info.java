/** Plays awkward moments of loading live against real caches, and reports what happened. */
@NullMarked
package dev.latchkey.benchmarks.scenarios;

import org.jspecify.annotations.NullMarked;
