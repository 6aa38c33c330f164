package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.tasks.Deferred;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for one call of a loader, in a cache with a shared level, and returns what the loader
 * would. It goes in rounds: ask the level, call the loader for the keys whose turn it is, and hand
 * their values over. Only a bulk load can need a second round.
 *
 * <p>Its steps may run on several threads, but one after the other.
 */
final class SharedCall<K, V> {
  private final SharedLoads<K, V> shared;
  private final List<Load<K, V>> all;
  private final Function<? super Set<K>, ?> loader;

  /** The loads that have no result yet. */
  private final Map<K, Load<K, V>> open = new LinkedHashMap<>();

  /** The keys that the loader is being called for. A turn is null if the level was not asked. */
  private final Map<K, @Nullable Turn<V>> turns = new LinkedHashMap<>();

  private final Map<K, @Nullable V> results = new HashMap<>();
  private @Nullable Thread owner;

  private SharedCall(
      SharedLoads<K, V> shared, List<Load<K, V>> loads, Function<? super Set<K>, ?> loader) {
    this.shared = shared;
    this.all = loads;
    this.loader = loader;
    loads.forEach(load -> open.put(load.key(), load));
  }

  /** Returns the load's value, or a future of it. */
  @SuppressWarnings("FutureReturnValueIgnored") // The runner follows it, as any loader's.
  static <K, V> @Nullable Object single(SharedLoads<K, V> shared, Load<K, V> load) {
    K key = load.key();
    Function<? super K, ?> function = load.loader().function();
    if (!load.async) {
      return new SharedCall<>(
              shared, List.of(load), keys -> Collections.singletonMap(key, function.apply(key)))
          .run()
          .get(key);
    }
    return new SharedCall<>(
            shared,
            List.of(load),
            keys ->
                Loader.future(function.apply(key))
                    .thenApply(value -> Collections.singletonMap(key, value)))
        .start()
        .thenApply(values -> values.get(key));
  }

  /** Returns a map with the loads' values, or a future of it. */
  @SuppressWarnings("FutureReturnValueIgnored") // The batch follows it.
  static <K, V> Object bulk(
      SharedLoads<K, V> shared, List<Load<K, V>> loads, Loader<Set<K>> loader) {
    var call = new SharedCall<>(shared, loads, loader.function());
    return loader.async() ? call.start() : call.run();
  }

  private Map<K, @Nullable V> run() {
    owner = Thread.currentThread();
    try {
      while (!open.isEmpty()) {
        Map<K, Duration> question = question();
        if (take(question.isEmpty() ? Map.of() : shared.ask(question, this::isOver))) {
          loaded(callLoader());
        }
      }
      return results;
    } catch (Throwable t) {
      fail();
      throw t;
    }
  }

  private CompletableFuture<Map<K, @Nullable V>> start() {
    return round()
        .whenComplete(
            (values, failure) -> {
              if (failure != null) {
                fail();
              }
            });
  }

  private CompletableFuture<Map<K, @Nullable V>> round() {
    if (open.isEmpty()) {
      return completedFuture(results);
    }
    Map<K, Duration> question = question();
    CompletableFuture<Map<K, Answer<V>>> answers =
        question.isEmpty() ? completedFuture(Map.of()) : shared.askLater(question, this::isOver);
    return answers
        .thenCompose(
            given ->
                take(given)
                    ? Loader.future(callLoader()).thenAccept(this::loaded)
                    : CompletableFuture.<Void>completedFuture(null))
        .thenCompose(unused -> round());
  }

  /** Returns whether the loads have timed out. */
  private boolean isOver() {
    return all.stream().allMatch(Load::isDone);
  }

  /**
   * Returns what to ask the level. An explicit refresh must see the source, so it goes straight to
   * the loader, and any other keys are left for the next round.
   */
  private Map<K, Duration> question() {
    Map<K, Duration> question = new LinkedHashMap<>();
    open.forEach(
        (key, load) -> {
          if (load.isExplicitRefresh() || shared.hasTurn(key)) {
            turns.put(key, null);
          } else {
            question.put(key, tooOldFor(load));
          }
        });
    return turns.isEmpty() ? question : Map.of();
  }

  /**
   * A refresh wants a value that another instance has refreshed, not the one that it has. That one
   * is about as old as the entry. A successor that is not yet due itself was loaded a whole period
   * later, and so is less than half as old.
   */
  private Duration tooOldFor(Load<K, V> load) {
    Runner<K, V> runner = shared.runner;
    Node<K, V> entry = load.isRefresh() ? runner.store.find(load.claim.hash, load.key()) : null;
    return entry instanceof TimedNode<K, V> timed
        ? Duration.ofNanos(runner.lifetimes.ageSinceWrite(timed, runner.now()) / 2)
        : shared.tooOld();
  }

  /** Takes the level's answers, and returns whether the loader has to be called. */
  private boolean take(Map<K, Answer<V>> answers) {
    // The turns first, so that a failure gives them all up.
    answers.forEach(
        (key, answer) -> {
          if (answer instanceof Turn<V> turn) {
            turns.put(key, turn);
            if (owner != null) {
              shared.noteTurn(key, owner);
            }
          }
        });
    if (answers.isEmpty() && turns.isEmpty()) {
      throw new IllegalStateException("The shared level answered for none of the keys");
    }
    answers.forEach(
        (key, answer) -> {
          if (answer instanceof Found<V> found) {
            settle(key, found.value(), shared.originOf(found));
          }
        });
    return !turns.isEmpty();
  }

  /** Calls the loader with the keys in the order in which the caller gave them. */
  private @Nullable Object callLoader() {
    Set<K> keys = new LinkedHashSet<>(open.keySet());
    keys.retainAll(turns.keySet());
    return loader.apply(Collections.unmodifiableSet(keys));
  }

  @SuppressWarnings("unchecked") // As in Batch, a loader is trusted to return keys of type K.
  private void loaded(@Nullable Object result) {
    Map<K, V> values = (Map<K, V>) Loader.map(result);
    Copies.Origin<K, V> origin = shared.originOfOwn();
    turns.forEach(
        (key, turn) -> {
          V value = values.get(key);
          settle(key, value, origin);
          if (turn != null) {
            shared.hand(turn, key, value);
          }
        });
    endTurns();
    values.forEach(
        (key, extra) -> {
          if (!open.containsKey(key) && !results.containsKey(key)) {
            results.put(key, extra);
          }
        });
  }

  private void settle(K key, @Nullable V value, Copies.Origin<K, V> origin) {
    requireNonNull(open.remove(key), "the shared level answered for another key").setOrigin(origin);
    results.put(key, value);
  }

  private void endTurns() {
    turns.forEach(
        (key, turn) -> {
          if (turn != null) {
            turn.giveUp();
            if (owner != null) {
              shared.forgetTurn(key, owner);
            }
          }
        });
    turns.clear();
  }

  /** The keys that have their values keep them. The failure is left to end the others. */
  private void fail() {
    endTurns();
    Deferred rest = null;
    for (Load<K, V> load : all) {
      if (!open.containsKey(load.key())) {
        rest =
            Deferred.join(
                rest, load.finish(results.get(load.key()), null, Load.Ending.LOADER, null));
      }
    }
    Deferred.runAll(rest);
  }
}
