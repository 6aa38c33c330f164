/**
 * Lets a Latchkey cache work with libraries that demand Caffeine's types. Start at {@link
 * dev.latchkey.caffeine.CaffeineViews}.
 */
@NullMarked
package dev.latchkey.caffeine;

import org.jspecify.annotations.NullMarked;
