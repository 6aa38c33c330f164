/** Explicit writes and invalidations: of one key, of several at once, by tag, and of everything. */
@NullMarked
package dev.latchkey.internal.writing;

import org.jspecify.annotations.NullMarked;
