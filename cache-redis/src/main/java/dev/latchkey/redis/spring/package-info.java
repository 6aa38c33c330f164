/** Spring Boot's auto-configuration for {@code latchkey.redis.*}. */
@NullMarked
package dev.latchkey.redis.spring;

import org.jspecify.annotations.NullMarked;
