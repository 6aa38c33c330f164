package dev.latchkey.benchmarks.report;

import java.util.Locale;

/** Formats figures the same way in every locale. */
public final class Numbers {
  private Numbers() {}

  /** Rounds to three significant digits, or to a whole number if that has more. */
  public static String rounded(double value) {
    return roundedLike(value, value);
  }

  /** Rounds to as many decimals as {@link #rounded} gives the model. */
  public static String roundedLike(double value, double model) {
    boolean hasMagnitude = model != 0 && Double.isFinite(model);
    int magnitude = hasMagnitude ? (int) Math.floor(Math.log10(Math.abs(model))) : 2;
    return fixed(value, Math.max(0, 2 - magnitude));
  }

  /** Rounds to the given number of decimals. */
  public static String fixed(double value, int decimals) {
    return String.format(Locale.ROOT, "%,." + decimals + "f", value);
  }

  /** Returns, for example, "65,536". */
  public static String whole(long value) {
    return String.format(Locale.ROOT, "%,d", value);
  }

  /** Returns, for example, "1 fork" or "3 forks". */
  public static String count(long value, String noun) {
    return whole(value) + " " + noun + (value == 1 ? "" : "s");
  }
}
