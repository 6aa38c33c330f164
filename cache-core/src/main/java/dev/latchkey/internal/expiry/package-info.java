/** When entries expire, and how to find those that have. */
@NullMarked
package dev.latchkey.internal.expiry;

import org.jspecify.annotations.NullMarked;
