package dev.latchkey.jcache;

import java.util.Collection;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/**
 * What the holder of a key's lock has yet to do for a change that has begun. A synchronous listener
 * may write that key in the middle of it, as the lock is reentrant. Its write finishes the earlier
 * change first, so that the two keep their order. Only a key's holder touches its step.
 */
final class PendingSteps<K> {
  private final Map<K, Runnable> steps = new ConcurrentHashMap<>();

  /** Takes the step once for each of the locked keys, even if some fail. */
  void runEach(Collection<K> keys, Consumer<K> step) {
    keys.forEach(key -> steps.put(key, () -> step.accept(key)));
    Failures.forEach(keys, this::finish);
  }

  /** Takes a step that goes on from where it was, if it is run again from within. */
  void runResumable(K key, Runnable step) {
    steps.put(key, step);
    try {
      step.run();
    } finally {
      steps.remove(key, step);
    }
  }

  void finish(K key) {
    Runnable step = steps.remove(key);
    if (step != null) {
      step.run();
    }
  }
}
