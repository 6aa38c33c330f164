/**
 * Race tests, all of them test sources. {@code mvn verify} runs the short form, and {@code
 * -Dstress=long} the long one. {@code -Dtest=JcstressTest -Djcstress=REGEX} picks jcstress tests.
 */
@NullMarked
package dev.latchkey.stress;

import org.jspecify.annotations.NullMarked;
