/**
 * How threads wait. A {@link dev.latchkey.internal.parking.Waiter} is the only thing that parks
 * until woken, and a {@link dev.latchkey.internal.parking.WaitQueue} is how the thread that ends
 * the wait finds it. The locks are built on this package, which knows nothing of them.
 */
@NullMarked
package dev.latchkey.internal.parking;

import org.jspecify.annotations.NullMarked;
