/** Measures Spring's caching annotations on each cache manager. */
@NullMarked
package dev.latchkey.benchmarks.spring;

import org.jspecify.annotations.NullMarked;
