package dev.latchkey.stress.race;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.latchkey.stress.Effort;
import dev.latchkey.stress.Internals;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Validate;
import org.jetbrains.lincheck.datastructures.verifier.EpsilonVerifier;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.infra.results.LL_Result;
import org.openjdk.jcstress.infra.runners.TestList;

/**
 * Runs each {@link Race} under Lincheck's model checker, which chooses where threads switch. With
 * {@code -Drace=REGEX}, only those whose names contain a match. Choosing a jcstress test that the
 * checker cannot run is an error.
 */
class InterleavingTest {
  private static final String PREFIX = Race.class.getPackageName() + ".";

  /** The tests that are no {@link Race}, and so run under jcstress alone. */
  private static final Set<String> REAL_THREADS_ONLY =
      Set.of(
          // A thread may wait for a load, which the model checker cannot play.
          "AsyncViewRaces.CancelAgainstCompletion",
          "AsyncViewRaces.ComputeAgainstCompletion",
          "AsyncViewRaces.PutAgainstCompletion",
          "AsyncViewRaces.ReadAgainstCompletionAndPut",
          "InvalidationRaces.DerivedLoadAgainstInvalidateAll",
          "InvalidationRaces.FillAgainstWrite",
          "JobRaces.CompletionAgainstABlockingReader",
          "JobRaces.CompletionAgainstAReader",
          "JobRaces.EndingAgainstTheNextRefresh",
          "JobRaces.WithdrawalAgainstANewCaller",
          "LoadRaces.GetsShareALoad",
          "LoadRaces.LoadAgainstInvalidate",
          "LoadRaces.LoadAgainstTag",
          "LoadRaces.LoadersNeedEachOther",
          "LoadRaces.RefreshAgainstRead",
          "LoadRaces.RefreshesAreNotLost",
          "RemovalRaces.EvictionListenerAgainstLoad",
          "ThinLoadRaces.BatchAgainstPut",
          "ThinLoadRaces.DoneFuturesShareALoad",
          // A closer counts by identity hashes, which the model checker replaces.
          "RemovalRaces.LeaseAgainstEviction",
          "RemovalRaces.LeaseOfAWinnerAgainstOverwrite",
          "ValueRaces.SwapAgainstDelivery",
          // It involves a thread that all caches share.
          "TimeoutRaces.ArmingAgainstTheEnd",
          // They are about plain accesses and the compiler.
          "StatsRaces.CountsAgainstTakingCells",
          "TableRaces.SizeIsSeenToChange");

  @Test
  void everyRaceRunsHereUnlessItIsListed() throws ClassNotFoundException {
    List<String> others = new ArrayList<>();
    for (String name : TestList.tests()) {
      if (name.startsWith(PREFIX) && !Race.class.isAssignableFrom(typeOf(name))) {
        others.add(name.substring(PREFIX.length()));
      }
    }
    assertThat(others)
        .as("tests that do not implement Race")
        .containsExactlyInAnyOrderElementsOf(REAL_THREADS_ONLY);
  }

  @Test
  void tableRacesReallyResizeAndMakeATree() {
    TableRaces.checkShapes();
  }

  @Test
  void overwriteRacesReallyTakeNoSegment() {
    OverwriteRaces.checkShapes();
    ThinLockRaces.checkShapes();
  }

  @TestFactory
  List<DynamicTest> theFirstRacesEndInAllowedOutcomes() throws ClassNotFoundException {
    List<DynamicTest> tests = tests(Effort.firstRaces("race"));
    assertThat(tests).as("races that match -Drace").isNotEmpty();
    return tests;
  }

  @Tag("slow")
  @TestFactory
  List<DynamicTest> theOtherRacesEndInAllowedOutcomes() throws ClassNotFoundException {
    return tests(
        Effort.otherRaces("race")
            .and(name -> !REAL_THREADS_ONLY.contains(name.substring(PREFIX.length()))));
  }

  private static List<DynamicTest> tests(Predicate<String> chosen) throws ClassNotFoundException {
    List<DynamicTest> tests = new ArrayList<>();
    for (String name : new TreeSet<>(TestList.tests())) {
      if (name.startsWith(PREFIX) && chosen.test(name)) {
        Class<?> type = typeOf(name);
        tests.add(dynamicTest(name.substring(PREFIX.length()), () -> check(type)));
      }
    }

    return tests;
  }

  private static Class<?> typeOf(String name) throws ClassNotFoundException {
    return Class.forName(PREFIX + name.substring(PREFIX.length()).replace('.', '$'));
  }

  private static void check(Class<?> type) throws NoSuchMethodException {
    assertThat(Race.class)
        .withFailMessage(
            "The model checker cannot run %s, which is no Race. Use -Djcstress",
            type.getSimpleName())
        .isAssignableFrom(type);
    Play.type = type;
    // Here, since the JDK cannot make an annotation's proxy under the model checker.
    Play.allowed = String.join("|", type.getAnnotation(Outcome.class).id());
    List<List<Actor>> threads = List.of(List.of(actor("one")), List.of(actor("two")));
    Internals.modelChecking()
        .iterations(0)
        .invocationsPerIteration(Effort.isLong() ? 10_000 : 200)
        .addCustomScenario(new ExecutionScenario(List.of(), threads, List.of(), actor("judge")))
        .verifier(EpsilonVerifier.class) // Play judges the outcome itself.
        .check(Play.class);
  }

  private static Actor actor(String method) throws NoSuchMethodException {
    return new Actor(Play.class.getMethod(method), List.of());
  }

  /**
   * One run of a race. The race has to be made in the constructor, which takes no argument: if an
   * operation makes it, Lincheck misses its faults.
   */
  public static final class Play {
    private static volatile Class<?> type;

    /** Not a Pattern, since the model checker cannot follow a static field into its lambdas. */
    private static volatile String allowed;

    private final Race race = (Race) type.getConstructor().newInstance();
    private final LL_Result result = new LL_Result();
    private boolean firstReturned;
    private boolean secondReturned;

    public Play() throws ReflectiveOperationException {}

    @Operation
    public void one() {
      race.one(result);
      firstReturned = true;
    }

    @Operation
    public void two() {
      race.two(result);
      secondReturned = true;
    }

    @Validate
    public void judge() {
      if (!firstReturned || !secondReturned) {
        throw new AssertionError("An actor threw");
      }
      race.after(result);
      String outcome = result.r1 + ", " + result.r2;
      if (!outcome.matches(allowed)) {
        throw new AssertionError(race.getClass().getSimpleName() + " must not end in " + outcome);
      }
    }
  }
}
