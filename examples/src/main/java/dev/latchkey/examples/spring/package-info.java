/** The code that the pages on Spring and on metrics quote. */
@NullMarked
package dev.latchkey.examples.spring;

import org.jspecify.annotations.NullMarked;
