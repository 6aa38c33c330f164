/** Makes Latchkey the cache behind Spring's caching annotations. */
@NullMarked
package dev.latchkey.spring;

import org.jspecify.annotations.NullMarked;
