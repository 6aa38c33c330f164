/** Reads key logs as people save them. */
@NullMarked
package dev.latchkey.replay.keylog;

import org.jspecify.annotations.NullMarked;
