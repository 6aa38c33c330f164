/** The caches under comparison, behind one interface, and how each is set up. */
@NullMarked
package dev.latchkey.benchmarks.caches;

import org.jspecify.annotations.NullMarked;
