/** Publishes a cache's statistics through Micrometer, which the application must bring. */
@NullMarked
package dev.latchkey.micrometer;

import org.jspecify.annotations.NullMarked;
