/** The hash table: lock-free to read, and growing while it is read. */
@NullMarked
package dev.latchkey.internal.table;

import org.jspecify.annotations.NullMarked;
