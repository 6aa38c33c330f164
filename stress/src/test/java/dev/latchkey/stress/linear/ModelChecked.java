package dev.latchkey.stress.linear;

import dev.latchkey.stress.Effort;
import dev.latchkey.stress.Internals;
import org.junit.jupiter.api.Test;

/** Also checks under the model checker, which cannot play a thread that waits for a load. */
public abstract class ModelChecked extends Linearizable {
  @Test
  final void underTheModelChecker() {
    Internals.modelChecking()
        .threads(Effort.isLong() ? 3 : 2)
        .actorsBefore(0)
        .actorsAfter(2)
        .iterations(Effort.isLong() ? 100 : 1)
        .check(getClass());
  }
}
