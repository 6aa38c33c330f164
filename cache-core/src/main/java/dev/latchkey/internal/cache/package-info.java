/** The public interfaces, put together from the mechanisms. */
@NullMarked
package dev.latchkey.internal.cache;

import org.jspecify.annotations.NullMarked;
