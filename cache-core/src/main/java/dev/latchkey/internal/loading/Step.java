package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.EvictionNotice;

/** What a {@link Call} has to do before it can take its next step. */
sealed interface Step permits Step.Signal, Step.Run, Step.Hear, Waiter {
  enum Signal implements Step {
    /** Nothing more: it is settled, or has been gathered. */
    STOP,
    /** Let go of the segment. */
    PAUSE,
    /** Take the key's lock, which another thread holds. */
    LOCK,
    /** Go into another batch. */
    BATCH
  }

  /** Call a loader; see {@link Job#runHere}. */
  record Run(Job<?, ?> job, boolean borrowed) implements Step {}

  /** Wait for the eviction listener. */
  record Hear(EvictionNotice<?, ?> notice) implements Step {}
}
