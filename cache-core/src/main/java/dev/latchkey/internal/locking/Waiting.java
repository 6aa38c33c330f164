package dev.latchkey.internal.locking;

import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.WaitTimeoutException;

/** Wraps every wait of a cache's callers in cycle detection and statistics. */
public final class Waiting {
  private Waiting() {}

  public static void await(Stats stats, WaitGraph.Blocker blocker, Runnable wait) {
    stats.count(Counter.WAITING_CALLERS);
    try {
      WaitGraph.await(blocker, wait);
    } catch (WaitTimeoutException e) {
      stats.count(Counter.TIMEOUTS);
      throw e;
    } finally {
      stats.add(Counter.WAITING_CALLERS, -1);
    }
  }
}
