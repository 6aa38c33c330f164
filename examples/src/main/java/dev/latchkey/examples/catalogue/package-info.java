/** A small catalogue service that caches a database with annotations and with the direct API. */
@NullMarked
package dev.latchkey.examples.catalogue;

import org.jspecify.annotations.NullMarked;
