/** The entries: one object for each, in the smallest shape that the cache's settings allow. */
@NullMarked
package dev.latchkey.internal.entry;

import org.jspecify.annotations.NullMarked;
