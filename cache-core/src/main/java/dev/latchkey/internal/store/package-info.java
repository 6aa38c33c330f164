/** The entries and everything that changes with them under a segment's lock. */
@NullMarked
package dev.latchkey.internal.store;

import org.jspecify.annotations.NullMarked;
