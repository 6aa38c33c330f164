package dev.latchkey.stress;

import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.StressOptions;

/** How hard the race tests search: briefly in every build, at length under -Dstress=long. */
public final class Effort {
  /** Lincheck's own limit on one run can pass on a busy machine, and has no public setter. */
  private static final long HANG_MILLIS = 300_000;

  /**
   * The races that every build runs, by the property that overrides them. The others are tagged
   * slow.
   */
  private static final Map<String, String> SAMPLES =
      Map.of(
          "race", "ProlongingAgainstWrite|OverwriteAgainstLock",
          "jcstress",
              "ProlongingAgainstWrite|OverwriteAgainstLock|LoadAgainstInvalidate|WakeUpRaces.Reentrant");

  private Effort() {}

  /** Returns the races that the system property's pattern chooses, or without it the sample. */
  public static Predicate<String> firstRaces(String property) {
    return Pattern.compile(System.getProperty(property, SAMPLES.get(property))).asPredicate();
  }

  /** Returns the races that are left for the slow tests: none if the property is set. */
  public static Predicate<String> otherRaces(String property) {
    return System.getProperty(property) == null ? firstRaces(property).negate() : name -> false;
  }

  /** Returns whether the long form was asked for. */
  public static boolean isLong() {
    String form = System.getProperty("stress", "short");
    return switch (form) {
      case "short" -> false;
      case "long" -> true;
      default -> throw new IllegalArgumentException("-Dstress must be short or long, not " + form);
    };
  }

  /** Returns Lincheck's options for exploring interleavings one by one. */
  public static ModelCheckingOptions modelChecking() {
    return new ModelCheckingOptions()
        .invocationTimeout$lincheck(HANG_MILLIS)
        .threads(3)
        .actorsPerThread(2)
        .actorsBefore(1)
        .actorsAfter(1)
        .iterations(isLong() ? 50 : 4)
        .invocationsPerIteration(isLong() ? 2_000 : 100);
  }

  /** Returns Lincheck's options for running on real threads. */
  public static StressOptions realThreads() {
    return new StressOptions()
        .invocationTimeout$lincheck(HANG_MILLIS)
        .threads(3)
        .actorsPerThread(3)
        .iterations(isLong() ? 100 : 8)
        .invocationsPerIteration(isLong() ? 5_000 : 200);
  }
}
