/** The code that the manual quotes. Tests run it, and check that the pages still match it. */
@NullMarked
package dev.latchkey.examples.snippets;

import org.jspecify.annotations.NullMarked;
