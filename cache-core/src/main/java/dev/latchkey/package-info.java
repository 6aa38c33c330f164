/** The cache and lazy initialisation. */
@NullMarked
package dev.latchkey;

import org.jspecify.annotations.NullMarked;
