package dev.latchkey.stress.race;

import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * Two actors on one cache. jcstress runs each race on real cores, which finds reorderings, and
 * {@link InterleavingTest} under a model checker, which finds windows too narrow to hit by chance.
 * Whatever outcome a race does not list is forbidden.
 */
interface Race {
  void one(LL_Result r);

  void two(LL_Result r);

  /** Runs once both actors have finished. */
  default void after(LL_Result r) {}
}
