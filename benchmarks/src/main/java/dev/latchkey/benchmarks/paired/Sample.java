package dev.latchkey.benchmarks.paired;

import dev.latchkey.benchmarks.jmh.Measurement;
import java.util.Optional;

/**
 * What one fork measured.
 *
 * @param speed millions of operations a second
 * @param hitPercent of the lookups; NaN if the benchmark counts none
 * @param warm whether the JIT compiler had finished
 */
public record Sample(double speed, double hitPercent, boolean warm) {

  /** Reads a fork's iterations, without those that the compiler disturbed unless that is all. */
  public static Sample of(Measurement fork) {
    Optional<Measurement> warm = fork.withoutCompiling();
    Measurement used = warm.orElse(fork);
    return new Sample(
        used.score().mean(),
        used.hasCounter("requests")
            ? used.percentageWithout("misses", "requests").mean()
            : Double.NaN,
        warm.isPresent());
  }
}
