package dev.latchkey.simulation;

import static dev.latchkey.simulation.Scenario.LEAVES;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.CacheLoader;
import dev.latchkey.simulation.Stage.Kind;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** The loaders of a run, and what they call. A query reads at once, and replies in a later step. */
final class Source {
  static final class Outage extends RuntimeException {
    private static final long serialVersionUID = 1;

    Outage() {
      super("outage", null, false, false);
    }
  }

  private final World world;
  private final Scenario scenario;
  private final Model model;
  private final List<Integer> beingRead = new ArrayList<>();
  private int queries;

  Source(World world, Scenario scenario, Model model) {
    this.world = world;
    this.scenario = scenario;
    this.model = model;
  }

  static boolean isNested(Scenario scenario) {
    // A task that waits for a later one of the same thread is the user's own deadlock.
    return (scenario.has(Setting.NESTED_GET)
            || scenario.has(Setting.NESTED_JOIN)
            || scenario.has(Setting.NESTED_GET_ALL))
        && !(scenario.has(Setting.ONE_THREAD_EXECUTOR) && scenario.has(Setting.EXECUTOR_LOADER));
  }

  AsyncCacheLoader<Integer, Value> loader() {
    boolean bulk = scenario.has(Setting.BULK) || scenario.has(Setting.BATCHED_REFRESH);
    if (scenario.has(Setting.FUTURE_LOADER) || scenario.has(Setting.EXECUTOR_LOADER)) {
      return bulk ? new BulkAsync() : new Async();
    }
    return bulk ? new BulkBlocking() : new Blocking();
  }

  private class Blocking implements CacheLoader<Integer, Value> {
    @Override
    public Value load(Integer key) {
      return query(Set.of(key), null).get(key);
    }

    @Override
    public Value reload(Integer key, Value old) {
      return query(Set.of(key), old).get(key);
    }
  }

  private final class BulkBlocking extends Blocking {
    @Override
    public Map<Integer, Value> loadAll(Set<? extends Integer> keys) {
      return query(keys, null);
    }
  }

  private class Async implements AsyncCacheLoader<Integer, Value> {
    @Override
    public CompletableFuture<Value> asyncLoad(Integer key, Executor executor) {
      return asyncReload(key, null, executor);
    }

    @Override
    public CompletableFuture<Value> asyncReload(Integer key, Value old, Executor executor) {
      return queryLater(Set.of(key), old, executor).thenApply(values -> values.get(key));
    }
  }

  private final class BulkAsync extends Async {
    @Override
    public CompletableFuture<Map<Integer, Value>> asyncLoadAll(
        Set<? extends Integer> keys, Executor executor) {
      return queryLater(keys, null, executor);
    }
  }

  private Map<Integer, Value> read(Set<? extends Integer> keys, Value old) {
    Map<Integer, Value> values = new LinkedHashMap<>();
    for (int key : keys) {
      if (beingRead.contains(key)) {
        model.loadedTwice(key);
      }
      beingRead.add(key);
      Value value =
          old != null && scenario.has(Setting.UNCHANGED_SOURCE) ? old : model.newValue(key);
      value.readAt = model.next();
      value.writer = null;
      values.put(key, value);
    }
    return values;
  }

  private Map<Integer, Value> handOver(Map<Integer, Value> values) {
    for (Value value : values.values()) {
      value.handedOver = true;
      value.ofFuture |= value.storedBy != Value.NOT_YET; // Its lifetime may start again.
    }
    return values;
  }

  private Outage outage() {
    model.noteSourceFailure();
    return new Outage();
  }

  /** Returns the key that a loader of these needs, or null. */
  private Integer leafFor(Set<? extends Integer> keys) {
    return isNested(scenario) && keys.stream().noneMatch(LEAVES::contains)
        ? LEAVES.get(keys.iterator().next())
        : null;
  }

  private Map<Integer, Value> query(Set<? extends Integer> keys, Value old) {
    Map<Integer, Value> values = read(keys, old);
    try {
      if (world.stage.pauseOrFail("gets " + values, "meets an outage", world.mayFail())) {
        throw outage();
      }
      Integer leaf = leafFor(keys);
      if (leaf != null && scenario.has(Setting.NESTED_GET)) {
        world.cache.get(leaf);
      } else if (leaf != null && scenario.has(Setting.NESTED_JOIN)) {
        world.async.get(leaf).join();
      } else if (leaf != null) {
        CompletableFuture<?> leaves = world.async.getAll(LEAVES);
        world.stage.await("has its leaves", Kind.ENGINE, leaves::isDone);
        leaves.join();
      }
      return handOver(values);
    } finally {
      keys.forEach(beingRead::remove);
    }
  }

  private CompletableFuture<Map<Integer, Value>> queryLater(
      Set<? extends Integer> keys, Value old, Executor executor) {
    if (scenario.has(Setting.EXECUTOR_LOADER)) {
      return CompletableFuture.supplyAsync(() -> query(keys, old), executor);
    }
    Map<Integer, Value> values = read(keys, old);
    Integer leaf = leafFor(keys);
    return reply("query " + ++queries + " of " + values)
        .thenCompose(
            unused ->
                leaf == null
                    ? completedFuture(null)
                    : world.async.getAll(List.of(leaf)).thenApply(any -> null))
        .whenComplete((unused, failure) -> keys.forEach(beingRead::remove))
        .thenApply(unused -> handOver(values));
  }

  /** Returns a future that a later step completes, or fails. */
  CompletableFuture<Object> reply(String name) {
    CompletableFuture<Object> reply = new CompletableFuture<>();
    world.stage.cast(
        name + " replies", Kind.OUTSIDE, reply, () -> true, () -> reply.complete(name));
    world.stage.cast(
        name + " fails",
        Kind.OPTIONAL,
        reply,
        world::mayFail,
        () -> reply.completeExceptionally(outage()));
    return reply;
  }
}
