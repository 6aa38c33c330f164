package dev.latchkey.internal.loading;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.KeyedValues;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.tasks.Deferred;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The missing keys of one {@code getAll}, loaded on its caller's thread as a {@link Miss} each. One
 * step claims them all, which needs them all to be free, and another stores them all. Whatever else
 * comes of a key is left to a {@link BulkLoad}.
 */
final class BulkMiss<K, V> {
  private final LoadContext<K, V> context;
  private final List<Miss<K, V>> misses;

  // For each miss. They are made before any key is claimed, and so is all that freeing one needs.
  private final int[] hashes;
  private final long[] bases;

  /** Its node, the fault that came instead, or null; and ENDED once it has ended. */
  private final @Nullable Object[] outcomes;

  private static final Object ENDED = new Object();

  private @Nullable Deferred rest;
  private @Nullable VirtualMachineError noMemory;

  BulkMiss(LoadContext<K, V> context, List<Miss<K, V>> misses) {
    this.context = context;
    this.misses = misses;
    hashes = new int[misses.size()];
    bases = new long[hashes.length];
    outcomes = new Object[hashes.length];
    for (int i = 0; i < hashes.length; i++) {
      hashes[i] = misses.get(i).hash;
    }
  }

  /** Claims all the keys and returns true, or claims none. */
  boolean tryClaim(long now) {
    context.store.checkStack();
    try (Store<K, V>.Hold hold = context.store.lock(hashes)) {
      int claimed = 0;
      try {
        while (claimed < hashes.length
            && misses.get(claimed).tryClaim(hold.segment(hashes[claimed]), misses.get(0), now)) {
          claimed++;
        }
      } finally {
        for (int i = 0; claimed < hashes.length && i < claimed; i++) {
          hold.segment(hashes[i]).dropThin(misses.get(i));
        }
      }
      return claimed == hashes.length;
    }
  }

  /**
   * Calls the loader and ends the loads. It puts their values in {@code result}, and returns the
   * misses that were inflated, which may have another outcome.
   */
  List<Miss<K, V>> load(Loader<Set<K>> loader, KeyedValues<K, V> result, long startedAt) {
    List<@Nullable V> values = List.of();
    Leases<V>.Hold retained = null;
    Throwable failure = null;
    context.stats.count(Counter.ACTIVE_LOADS);
    try {
      values = call(loader, startedAt);
      retained = context.leases.hold(values);
    } catch (Throwable t) {
      failure = t;
    }
    context.stats.add(Counter.ACTIVE_LOADS, -1);
    long now = startedAt;
    try {
      now = context.now();
    } catch (Throwable fromTicker) {
      Arrays.fill(outcomes, fromTicker);
    }
    try {
      if (failure != null) {
        fail(failure, context.endingOf(failure));
      } else {
        end(values, now);
      }
      rest = Deferred.join(context.countLoad(BulkCall.hasValue(values), now - startedAt), rest);
      rest = Deferred.join(rest, context.outages.trimLater(now));
    } finally {
      Deferred.runAll(rest);
      if (retained != null) {
        retained.close();
      }
    }
    if (noMemory != null) {
      throw noMemory;
    }
    List<Miss<K, V>> inflated = new ArrayList<>(0);
    for (int i = 0; i < hashes.length; i++) {
      Miss<K, V> miss = misses.get(i);
      if (miss.isInflated()) {
        inflated.add(miss);
      } else {
        result.set(miss.hash, miss.claimedKey(), values.get(i));
      }
    }
    return inflated;
  }

  private List<@Nullable V> call(Loader<Set<K>> loader, long now) {
    List<K> keys = new ArrayList<>(hashes.length);
    for (Miss<K, V> miss : misses) {
      keys.add(miss.claimedKey());
      context.stats.miss(miss.hash, now);
    }
    try (BulkCall<K, V> call = new BulkCall<>(context, keys)) {
      List<@Nullable V> values = call.read(call.call(misses.get(0), loader), true);
      rest = call.offered();
      return values;
    }
  }

  private void fail(Throwable failure, Load.Ending ending) {
    for (int i = 0; i < hashes.length; i++) {
      try {
        rest = Deferred.join(rest, misses.get(i).fail(failure, ending));
      } catch (VirtualMachineError e) {
        noMemory = e; // It has freed its key, and the others must too.
      }
    }
  }

  private void end(List<@Nullable V> values, long now) {
    for (int i = 0; i < hashes.length; i++) {
      bases[i] = context.lifetimes.basis(misses.get(i).entry());
      try {
        outcomes[i] = outcomes[i] != null ? outcomes[i] : misses.get(i).nodeOf(values.get(i), now);
      } catch (Throwable t) {
        outcomes[i] = t;
      }
    }
    try {
      endThinOnes(now);
    } catch (OutOfMemoryError e) {
      // Each is ended on its own below.
    }
    for (int i = 0; i < hashes.length; i++) {
      try {
        if (outcomes[i] != ENDED) {
          context.leases.retain(values.get(i));
          Throwable fault = outcomes[i] instanceof Throwable thrown ? thrown : null;
          rest =
              Deferred.join(
                  rest, misses.get(i).endInflated(values.get(i), nodeAt(i), bases[i], now, fault));
        }
      } catch (VirtualMachineError e) {
        noMemory = e;
      }
    }
  }

  private void endThinOnes(long now) {
    Store<K, V>.Hold hold = context.store.lock(hashes);
    try {
      for (int i = 0; i < hashes.length; i++) {
        if (!(outcomes[i] instanceof Throwable)
            && misses.get(i).tryEnd(hold.segment(hashes[i]), nodeAt(i), bases[i], now)) {
          outcomes[i] = ENDED;
        }
      }
    } finally {
      rest = Deferred.join(hold.release(), rest);
    }
  }

  @SuppressWarnings("unchecked") // It is of this cache.
  private @Nullable Node<K, V> nodeAt(int index) {
    return outcomes[index] instanceof Node<?, ?> node ? (Node<K, V>) node : null;
  }
}
