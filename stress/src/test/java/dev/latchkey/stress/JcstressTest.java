package dev.latchkey.stress;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.TestFactory;
import org.openjdk.jcstress.Options;
import org.openjdk.jcstress.TestExecutor;
import org.openjdk.jcstress.infra.TestInfo;
import org.openjdk.jcstress.infra.collectors.InProcessCollector;
import org.openjdk.jcstress.infra.collectors.TestResult;
import org.openjdk.jcstress.infra.grading.ReportUtils;
import org.openjdk.jcstress.infra.runners.TestConfig;
import org.openjdk.jcstress.infra.runners.TestList;
import org.openjdk.jcstress.os.AffinityMode;
import org.openjdk.jcstress.os.Scheduler;
import org.openjdk.jcstress.os.SchedulingClass;
import org.openjdk.jcstress.os.topology.Topology;
import org.openjdk.jcstress.vm.CompileMode;

/**
 * Runs each of the module's jcstress tests as a JUnit test, in forked JVMs.
 *
 * <p>It drives jcstress's executor and not its command line, which spends seconds probing the JVM,
 * cannot be held to one fork, and exits with 0 after skipping a test for want of CPUs.
 */
@Tag("jcstress")
class JcstressTest {
  private static final String COMMON_FLAGS =
      "-Xms256m -Xmx256m -XX:-UsePerfData -XX:-RestrictContended -XX:+UnlockDiagnosticVMOptions ";

  /** Compiles early, so that a brief run passes through the interpreter and both compilers. */
  private static final String EARLY_COMPILATION =
      "-XX:CompileThresholdScaling=0.2 -XX:+UseSerialGC";

  /** The locks park at once when they believe that there is one core. The actors still use two. */
  private static final String NO_SPINNING = " -XX:ActiveProcessorCount=1";

  private static final List<String> LONG_FORM_JVMS =
      List.of(
          EARLY_COMPILATION,
          "-Xint",
          "-XX:TieredStopAtLevel=1",
          "-XX:-TieredCompilation",
          "-XX:-TieredCompilation -XX:+StressLCM -XX:+StressGCM -XX:+StressIGVN");

  private static final Duration FORK_LIMIT = Duration.ofMinutes(5);

  @TestFactory
  List<DynamicTest> theFirstRacesEndInAllowedOutcomes() {
    List<DynamicTest> tests = tests(Effort.firstRaces("jcstress"));
    assertThat(tests).as("races that match -Djcstress").isNotEmpty();
    return tests;
  }

  @Tag("slow")
  @TestFactory
  List<DynamicTest> theOtherRacesEndInAllowedOutcomes() {
    return tests(Effort.otherRaces("jcstress"));
  }

  private static List<DynamicTest> tests(Predicate<String> chosen) {
    return TestList.tests().stream()
        .filter(chosen)
        .sorted()
        .map(name -> dynamicTest(name, () -> check(TestList.getInfo(name))))
        .toList();
  }

  private static void check(TestInfo test) {
    List<String> jvms = Effort.isLong() ? LONG_FORM_JVMS : List.of(EARLY_COMPILATION);
    Collection<TestResult> forks = runOrKill(test, jvms);

    assertThat(forks).as("forks of %s that reported", test.name()).hasSameSizeAs(jvms);
    for (TestResult fork : forks) {
      assertThat(ReportUtils.statusToPassed(fork)).withFailMessage(() -> describe(fork)).isTrue();
      assertThat(fork.getTotalCount()).as("samples of %s", test.name()).isPositive();
    }
  }

  /** jcstress times out a hang in an iteration, but not one in the trial run before it. */
  private static Collection<TestResult> runOrKill(TestInfo test, List<String> jvms) {
    List<ProcessHandle> others = ProcessHandle.current().children().toList();
    try {
      return assertTimeoutPreemptively(
          FORK_LIMIT.multipliedBy(jvms.size()),
          () -> run(test, jvms),
          test.name() + " hung, as after a lost wake-up");
    } finally {
      ProcessHandle.current()
          .children()
          .filter(child -> !others.contains(child))
          .forEach(ProcessHandle::destroyForcibly);
    }
  }

  private static Collection<TestResult> run(TestInfo test, List<String> jvms) throws IOException {
    int cpus = Runtime.getRuntime().availableProcessors();
    assertThat(cpus)
        .as("CPUs; %s needs one for each actor", test.name())
        .isGreaterThanOrEqualTo(test.threads());

    String effort = Effort.isLong() ? "-iters 5 -time 1000" : "-iters 2 -time 250 -strideCount 8";
    var options = new Options(words(effort + " -c " + cpus).toArray(String[]::new));
    assertThat(options.parse()).as("jcstress accepts %s", effort).isTrue();
    var scheduler = new Scheduler(Topology.get(), cpus);
    SchedulingClass anyCpus =
        scheduler.scheduleClasses(test.threads(), cpus, AffinityMode.NONE).get(0);
    List<TestConfig> forks = new ArrayList<>();
    for (String jvm : jvms) {
      List<String> flags =
          words(COMMON_FLAGS + jvm + (test.name().contains("WakeUp") ? NO_SPINNING : ""));
      forks.add(new TestConfig(options, test, 0, flags, CompileMode.UNIFIED, anyCpus));
    }

    var results = new InProcessCollector();
    new TestExecutor(options.verbosity(), results, scheduler).runAll(forks);
    return results.getTestResults();
  }

  private static List<String> words(String line) {
    return List.of(line.split(" ", -1));
  }

  private static String describe(TestResult result) {
    var text = new StringWriter();
    ReportUtils.printResult(new PrintWriter(text, true), result, true);
    return text.toString();
  }
}
