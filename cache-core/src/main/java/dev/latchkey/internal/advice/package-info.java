/** Predicts a cache's hit rate at other sizes, by simulating them on a sample of its keys. */
@NullMarked
package dev.latchkey.internal.advice;

import org.jspecify.annotations.NullMarked;
