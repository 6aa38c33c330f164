/** Loads and refreshes: who runs them, who waits for them, and what is stored when they end. */
@NullMarked
package dev.latchkey.internal.loading;

import org.jspecify.annotations.NullMarked;
