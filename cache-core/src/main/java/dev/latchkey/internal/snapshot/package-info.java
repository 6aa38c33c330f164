/** What writers keep for open snapshots. */
@NullMarked
package dev.latchkey.internal.snapshot;

import org.jspecify.annotations.NullMarked;
