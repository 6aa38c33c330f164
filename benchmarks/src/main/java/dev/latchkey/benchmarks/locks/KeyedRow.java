package dev.latchkey.benchmarks.locks;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Trial;

/**
 * {@code KeyedLock} against the faster kind of Guava's {@code Striped}, as a row of the main run.
 */
public enum KeyedRow implements Row {
  KEYED_LOCK;

  public String summary() {
    return Contest.KEYED.summary;
  }

  @Override
  public boolean inShortForm() {
    return true;
  }

  @Override
  public boolean runsOn(Contender contender) {
    return contender == Contender.LATCHKEY || contender == Contender.GUAVA;
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    return Contest.KEYED.trial(lock(contender), threads);
  }

  public String lock(Contender contender) {
    return contender == Contender.LATCHKEY ? "KeyedLock" : "Striped.lock";
  }
}
