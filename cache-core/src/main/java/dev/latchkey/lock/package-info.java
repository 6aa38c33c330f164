/**
 * Locks whose shape rules out releasing what was never taken, waiting for ever, and carrying on
 * with half-changed state.
 *
 * <p>An {@code acquire} method returns a {@link dev.latchkey.lock.Guard} or throws, and a {@link
 * dev.latchkey.lock.Wait} says how long it may block. Releasing a lock happens-before the next
 * acquisition of it.
 */
@NullMarked
package dev.latchkey.lock;

import org.jspecify.annotations.NullMarked;
