/**
 * How threads wait. A {@link dev.latchkey.internal.sync.Waiter} is the only thing that parks, and a
 * {@link dev.latchkey.internal.sync.WaitQueue} is how the thread that ends the wait finds it.
 */
@NullMarked
package dev.latchkey.internal.sync;

import org.jspecify.annotations.NullMarked;
