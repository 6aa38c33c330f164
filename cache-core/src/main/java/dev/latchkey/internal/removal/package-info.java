/** What happens to a value that has left: it is counted, reported to the listener, and closed. */
@NullMarked
package dev.latchkey.internal.removal;

import org.jspecify.annotations.NullMarked;
