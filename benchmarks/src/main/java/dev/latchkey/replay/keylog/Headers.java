package dev.latchkey.replay.keylog;

import java.util.List;
import java.util.regex.Pattern;

/** Tells a column's heading from a key. */
final class Headers {
  private static final Pattern USUAL =
      Pattern.compile("(?i)\"?((cache|request|object|item)[ _-]?)?(key|id|url|uri|path)s?\"?");
  private static final Pattern WORDS = Pattern.compile("[#\"]? ?\\p{L}[\\p{L}\\p{M} _.()\"-]*");
  private static final Pattern NUMBER = Pattern.compile("[-+]?\\d+");

  private Headers() {}

  static boolean isUsual(String text) {
    return USUAL.matcher(text).matches();
  }

  static boolean isWords(String text) {
    return WORDS.matcher(text).matches();
  }

  /**
   * A heading does not come again, and either is a usual name for keys or differs in kind from all
   * that follows: words above identifiers, or anything else above numbers.
   */
  static boolean isHeading(String first, List<String> following) {
    if (following.contains(first)) {
      return false;
    }
    if (following.isEmpty()) {
      return USUAL.matcher(first).matches();
    }
    return USUAL.matcher(first).matches()
        || (WORDS.matcher(first).matches()
            && following.stream().noneMatch(WORDS.asMatchPredicate()))
        || (!NUMBER.matcher(first).matches()
            && following.stream().allMatch(NUMBER.asMatchPredicate()));
  }
}
