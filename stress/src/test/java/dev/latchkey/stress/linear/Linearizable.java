package dev.latchkey.stress.linear;

import dev.latchkey.stress.Effort;
import org.junit.jupiter.api.Test;

/**
 * Checks that a subclass's operations, run concurrently, give only results that some order of them
 * gives on one thread. None runs beforehand, so the threads meet the state that it has set up.
 */
public abstract class Linearizable {
  @Test
  final void onRealThreads() {
    Effort.realThreads()
        .actorsBefore(0)
        .actorsAfter(2)
        .sequentialSpecification(specification())
        .check(getClass());
  }

  /** Returns the class whose methods give the right results. By default it is this one. */
  Class<?> specification() {
    return getClass();
  }
}
