package dev.latchkey.benchmarks.grid;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.LoadingSubject;

/** A cell's cache, and the keys that it is asked for. */
record Target(Contender contender, GridCell cell, LoadingSubject cache, Popularity keys) {
  static final int KEYS_FOR_EACH_ENTRY = 20;
  static final double SHARE_THAT_HITS_USE = 0.4;

  /** Draws for each entry that fill a cache and then evict about half as many entries. */
  private static final int DRAWS_TO_FILL = 4;

  /** Builds the cache, and uses it until it holds what it will hold during the measurement. */
  static Target filled(Contender contender, GridCell cell, Workers workers) {
    Call call = cell.call();
    int maximum = cell.maximum();
    int keys =
        call == Call.HIT ? (int) (SHARE_THAT_HITS_USE * maximum) : KEYS_FOR_EACH_ENTRY * maximum;
    var target = new Target(contender, cell, create(contender, cell), new Popularity(keys));
    if (call == Call.HIT) {
      // A service's cache is full, and Caffeine records no reads in one that was never half so.
      for (long i = 0; i < maximum - keys; i++) {
        target.cache.get(Key.of(keys + i));
      }
      // The step is a prime, so popular keys are neither first nor last in their hash chains.
      for (long i = 0; i < keys; i++) {
        target.cache.get(Key.of(i * 1_000_003 % keys));
      }
    } else if (call != Call.BUILD) {
      int operations = call == Call.PUT ? maximum + maximum / 4 : DRAWS_TO_FILL * maximum;
      workers.repeat(target::batch, operations / Call.BATCH + 1);
    }
    target.cache.settledSize();
    return target;
  }

  void batch() {
    cell.call().batch(this);
  }

  /** Builds an empty cache like this one. */
  LoadingSubject another() {
    return create(contender, cell);
  }

  private static LoadingSubject create(Contender contender, GridCell cell) {
    return (LoadingSubject) contender.create(cell.maximum(), cell.call().feature);
  }
}
