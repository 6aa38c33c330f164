package dev.latchkey.benchmarks.paired;

import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Measurement;
import java.util.Optional;
import java.util.function.Function;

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
    return of(fork, Measurement::score);
  }

  /** As {@link #of(Measurement)}, for a benchmark whose speed is not its score. */
  public static Sample of(Measurement fork, Function<Measurement, Estimate> speed) {
    Optional<Measurement> warm = fork.withoutCompiling();
    Measurement used = warm.orElse(fork);
    return new Sample(
        speed.apply(used).mean(),
        used.hasCounter("requests")
            ? used.percentageWithout("misses", "requests").mean()
            : Double.NaN,
        warm.isPresent());
  }
}
