/** The library's own threads, and work that is done later. Nothing here takes a lock of ours. */
@NullMarked
package dev.latchkey.internal.tasks;

import org.jspecify.annotations.NullMarked;
