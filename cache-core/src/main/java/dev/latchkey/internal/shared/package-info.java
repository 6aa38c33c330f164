/** The shared level, as a layer between a cache's loads and its loaders. */
@NullMarked
package dev.latchkey.internal.shared;

import org.jspecify.annotations.NullMarked;
