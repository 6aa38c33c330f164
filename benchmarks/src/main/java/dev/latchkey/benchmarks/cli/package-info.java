/** What every command shares: refusals and progress. */
@NullMarked
package dev.latchkey.benchmarks.cli;

import org.jspecify.annotations.NullMarked;
