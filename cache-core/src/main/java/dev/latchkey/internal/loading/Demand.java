package dev.latchkey.internal.loading;

import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.executors.UserExecutor;
import dev.latchkey.internal.sync.WaitGraph;

/** How badly a load is wanted, from least to most. A job's is the highest of its loads'. */
enum Demand {
  /** It has ended, or nothing can come of it. */
  NONE,
  /** Its callers have left. Its result may still be stored. */
  DESERTED,
  /** It is a refresh that nobody has to wait for. */
  BACKGROUND,
  AWAITED,
  /** A thread is blocked on it. */
  BLOCKED,
  /** A loader has asked for it, and others may be waiting for that loader. */
  NESTED,
  /** As NESTED, by a loader or a waiter that may be holding a thread of a user's executor. */
  NESTED_ON_EXECUTOR;

  /** Returns the demand of this thread for a load that it has just found it must wait for. */
  static Demand ofThisThread(boolean blocks) {

    boolean inLoader = WaitGraph.innermost() != null;
    if ((inLoader || blocks) && UserExecutor.isInside()) {
      return NESTED_ON_EXECUTOR;
    }
    return inLoader || LoaderPool.isInside() ? NESTED : AWAITED;
  }

  boolean isAtLeast(Demand other) {
    return compareTo(other) >= 0;
  }

  Demand max(Demand other) {
    return isAtLeast(other) ? this : other;
  }
}
