/** Values that are loaded without a load of their key, and how a write beats them. */
@NullMarked
package dev.latchkey.internal.fills;

import org.jspecify.annotations.NullMarked;
