package dev.latchkey.stress.lock;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import dev.latchkey.stress.Effort;
import java.util.Arrays;
import java.util.List;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.Options;
import org.junit.jupiter.api.Test;

/**
 * Checks a subclass's operations against their own sequential behaviour, in random scenarios and in
 * those that the subclass names. A lost wake-up shows as a hang.
 */
public abstract class LincheckBase {
  /** Returns scenarios such as "a b | c": one thread calls a and then b, while another calls c. */
  abstract List<String> scenarios();

  @Test
  void inEveryInterleaving() {
    // Spinning is made one step; otherwise the search would never get as far as parking.
    check(
        Effort.modelChecking()
            .iterations(Effort.isLong() ? 20 : 0)
            .invocationsPerIteration(Effort.isLong() ? 5_000 : 150)
            .addGuarantee(
                forClasses(
                        "dev.latchkey.lock.Spin",
                        "dev.latchkey.internal.parking.ThreadIds",
                        "dev.latchkey.internal.sync.StackRoom")
                    .allMethods()
                    .ignore())
            .addGuarantee(
                forClasses(name -> name.startsWith("dev.latchkey.lock."))
                    .methods("backOff")
                    .ignore()));
  }

  @Test
  void onRealThreads() {
    check(Effort.realThreads().iterations(Effort.isLong() ? 30 : 2));
  }

  private void check(Options<?, ?> options) {
    for (String scenario : scenarios()) {
      List<List<Actor>> threads =
          Arrays.stream(scenario.split(" \\| "))
              .map(calls -> Arrays.stream(calls.split(" ")).map(this::actor).toList())
              .toList();
      options.addCustomScenario(new ExecutionScenario(List.of(), threads, threads.get(0), null));
    }
    options.minimizeFailedScenario(false);
    options.check(getClass());
  }

  private Actor actor(String operation) {
    try {
      return new Actor(getClass().getMethod(operation), List.of());
    } catch (NoSuchMethodException e) {
      throw new IllegalArgumentException("No operation is called " + operation, e);
    }
  }
}
