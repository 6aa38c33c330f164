/** Compares the JCache provider with Caffeine's and Ehcache's. */
@NullMarked
package dev.latchkey.benchmarks.jcache;

import org.jspecify.annotations.NullMarked;
