package dev.latchkey.jcache;

import java.util.Iterator;
import java.util.function.Consumer;

/** Finishes a job of several parts although some of them fail. */
final class Failures {
  /** A bulk call may fail in the same way for each of a million keys. */
  private static final int MOST_SUPPRESSED = 8;

  private Failures() {}

  /** Runs the action for every element, and then throws the first failure, if there was one. */
  static <T> void forEach(Iterable<? extends T> elements, Consumer<T> action) {
    forEachRemaining(elements.iterator(), action);
  }

  static <T> void forEachRemaining(Iterator<? extends T> elements, Consumer<T> action) {
    Throwable first = null;
    while (elements.hasNext()) {
      T element = elements.next();
      try {
        action.accept(element);
      } catch (RuntimeException | Error e) {
        if (first == null) {
          first = e;
        } else if (!first.equals(e) && first.getSuppressed().length < MOST_SUPPRESSED) {
          first.addSuppressed(e);
        }
      }
    }
    if (first instanceof Error error) {
      throw error;
    }
    if (first != null) {
      throw (RuntimeException) first;
    }
  }
}
