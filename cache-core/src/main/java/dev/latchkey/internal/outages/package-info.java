/** What is remembered of loads that failed or found nothing. */
@NullMarked
package dev.latchkey.internal.outages;

import org.jspecify.annotations.NullMarked;
