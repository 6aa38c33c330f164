/** The library's own threads, and the limit on background work. */
@NullMarked
package dev.latchkey.internal.tasks;

import org.jspecify.annotations.NullMarked;
