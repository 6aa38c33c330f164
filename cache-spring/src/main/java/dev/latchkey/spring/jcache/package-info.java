/** Keeps the JCache beans that Spring Boot would have supplied. It has no public types. */
@NullMarked
package dev.latchkey.spring.jcache;

import org.jspecify.annotations.NullMarked;
