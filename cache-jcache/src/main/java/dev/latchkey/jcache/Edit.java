package dev.latchkey.jcache;

import dev.latchkey.Policy;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * One atomic change of a key: it is shown the present value and decides what happens. It is itself
 * the function for {@code compute}, so that a call allocates one object.
 */
abstract class Edit<K, V> implements BiFunction<K, @Nullable V, @Nullable V> {
  enum Action {
    NONE,
    /** Nothing changes, but the entry counts as accessed. */
    READ,
    /** The value came from the loader, so it does not go to the writer. */
    LOAD,
    WRITE,
    REMOVE
  }

  final K key;

  /** The value that the key had. It and the next are the cache's own. */
  @Nullable V found;

  /** The value that the key is to have. */
  @Nullable V value;

  Action action = Action.NONE;

  /** Set once the loader is asked. */
  Policy.@Nullable Fill<V> fill;

  Edit(K key) {
    this.key = key;
  }

  /** Sets the action and the value, given {@link #found}. */
  abstract void decide();

  /** Returns whether a write rests on a value that was found or loaded. */
  abstract boolean isDerived();

  final void decideOn(@Nullable V present) {
    found = present;
    value = present;
    decide();
  }

  @Override
  public @Nullable V apply(K same, @Nullable V present) {
    decideOn(present);
    return value;
  }
}
