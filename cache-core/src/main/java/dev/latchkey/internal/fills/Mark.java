package dev.latchkey.internal.fills;

import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Store;
import java.util.Set;
import java.util.function.IntPredicate;

/**
 * The moment at which some work began that has no attached load for a write to detach: a fill, a
 * bulk loader's extra entries, or a write of the async map. It tells whether that work is beaten.
 *
 * @param changed whether the key of a hash has changed since, which each kind notes in its own way
 */
public record Mark(
    Store<?, ?> store,
    Invalidations invalidations,
    Contents<?, ?> contents,
    long since,
    IntPredicate changed) {

  public static Mark of(Store<?, ?> store, Invalidations invalidations, IntPredicate changed) {
    return new Mark(store, invalidations, store.contents(), invalidations.beginLoad(), changed);
  }

  /** Returns whether the key has changed or the cache has been cleared. Needs no lock. */
  public boolean isKeyBeaten(int hash) {
    return store.contents() != contents || changed.test(hash);
  }

  /** Returns whether a result with these tags is beaten. Needs the segment's lock. */
  boolean isBeaten(int hash, Set<String> tags) {
    return isKeyBeaten(hash) || invalidations.beatsLoad(since, tags);
  }
}
