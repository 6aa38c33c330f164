/** Key locks, and the one way in which a cache's callers wait. */
@NullMarked
package dev.latchkey.internal.locking;

import org.jspecify.annotations.NullMarked;
