/** What caches and lazy values need beside the public locks, on which this package is built. */
@NullMarked
package dev.latchkey.internal.sync;

import org.jspecify.annotations.NullMarked;
