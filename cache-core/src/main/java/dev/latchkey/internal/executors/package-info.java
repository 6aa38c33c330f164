/** Where one cache's background work runs: on its own pool, or on the user's executor. */
@NullMarked
package dev.latchkey.internal.executors;

import org.jspecify.annotations.NullMarked;
