package dev.latchkey.internal.shared;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.loading.Layer;
import dev.latchkey.internal.loading.Loader;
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
  private final List<Layer.Request<K, V>> all;
  private final Function<? super Set<K>, ?> loader;

  /** The loads that have no result yet. */
  private final Map<K, Layer.Request<K, V>> open = new LinkedHashMap<>();

  /** The keys that the loader is being called for. A turn is null if the level was not asked. */
  private final Map<K, @Nullable Turn<V>> turns = new LinkedHashMap<>();

  private final Map<K, @Nullable V> results = new HashMap<>();
  private @Nullable Thread owner;

  private SharedCall(
      SharedLoads<K, V> shared,
      List<Layer.Request<K, V>> loads,
      Function<? super Set<K>, ?> loader) {
    this.shared = shared;
    this.all = loads;
    this.loader = loader;
    loads.forEach(load -> open.put(load.key(), load));
  }

  /** Returns the load's value, or a future of it. */
  @SuppressWarnings("FutureReturnValueIgnored") // Its job follows it, as any loader's.
  static <K, V> @Nullable Object single(
      SharedLoads<K, V> shared, Layer.Request<K, V> load, Loader<K> loader) {
    K key = load.key();
    Function<? super K, ?> function = loader.function();
    if (!loader.async()) {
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
      SharedLoads<K, V> shared, List<Layer.Request<K, V>> loads, Loader<Set<K>> loader) {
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
    return all.stream().allMatch(Layer.Request::isDone);
  }

  /**
   * Returns what to ask the level. An explicit refresh must see the source, so it goes straight to
   * the loader, and any other keys are left for the next round.
   */
  private Map<K, Duration> question() {
    Map<K, Duration> question = new LinkedHashMap<>();
    open.forEach(
        (key, load) -> {
          if (load.isExplicitRefresh() || shared.hasTurn(key) || cannotWait()) {
            turns.put(key, null);
          } else {
            question.put(key, shared.tooOldFor(load));
          }
        });
    return turns.isEmpty() ? question : Map.of();
  }

  /** A thread that is interrupted already loads for itself, as it would without a level. */
  private boolean cannotWait() {
    return owner != null && owner.isInterrupted();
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
    Origin<K, V> origin = shared.originOfOwn();
    turns.forEach(
        (key, turn) -> {
          V value = values.get(key);
          settle(key, value, origin);
          if (turn != null) {
            shared.hand(turn, key, value);
          }
        });
    endTurns();
    for (Map.Entry<K, V> extra : values.entrySet()) {
      if (!open.containsKey(extra.getKey()) && !results.containsKey(extra.getKey())) {
        results.put(extra.getKey(), extra.getValue());
      }
    }
  }

  private void settle(K key, @Nullable V value, Origin<K, V> origin) {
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
    for (Layer.Request<K, V> load : all) {
      if (!open.containsKey(load.key())) {
        rest = Deferred.join(rest, load.finishEarly(results.get(load.key())));
      }
    }
    Deferred.runAll(rest);
  }
}
