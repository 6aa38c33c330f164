/** Helpers that every mechanism shares. Nothing in or below this package is API. */
@NullMarked
package dev.latchkey.internal;

import org.jspecify.annotations.NullMarked;
