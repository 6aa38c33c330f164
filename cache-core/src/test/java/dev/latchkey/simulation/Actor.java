package dev.latchkey.simulation;

import static dev.latchkey.simulation.Scenario.KEYS;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.HOURS;

import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.Policy;
import dev.latchkey.RefreshMode;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.simulation.Stage.Kind;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Makes one call of the cache's public API, and tells the model what came of it. */
final class Actor {
  private static final Wait TIMED = Wait.atMost(Duration.ofHours(1));

  private final World world;
  private final Stage stage;
  private final Model model;
  private final LoadingCache<Integer, Value> cache;
  private final AsyncLoadingCache<Integer, Value> async;
  private final Model.Call call;
  private final int key;

  /** The futures that the caller has yet to get the result of, and the call itself. */
  private int pending = 1;

  private Actor(World world, Scenario.Part part) {
    this.world = world;
    stage = world.stage;
    model = world.model;
    cache = world.cache;
    async = world.async;
    key = part.key();
    call = model.begin(part, world.clock());
  }

  static void play(World world, Scenario.Part part) {
    Actor actor = new Actor(world, part);
    try {
      actor.act();
    } catch (Exception e) {
      world.model.failed(actor.call, e);
    }
    actor.call.returned = world.model.next();
    actor.endOne();
  }

  private void endOne() {
    if (--pending == 0) {
      call.ended = model.next();
    }
  }

  private void act() throws Exception {
    switch (call.action()) {
      case GET -> got(interruptible().get(key));
      case GET_TIMED -> got(timed().get(key, TIMED));
      case GET_ALL -> gotAll(interruptible().getAll(KEYS));
      case GET_ALL_TIMED -> gotAll(timed().getAll(KEYS, TIMED));
      case GET_ASYNC -> follow(cancellable(async.get(key)), this::got);
      case GET_ASYNC_AND_JOIN -> got(async.get(key).join());
      case GET_ASYNC_AND_WAIT -> got(timed().getAsync(key).get(1, HOURS));
      case GET_ASYNC_THEN_GET ->
          follow(async.get(key).thenCompose(unused -> async.get(key)), this::got);
      case GET_ALL_ASYNC -> follow(cancellable(async.getAll(KEYS)), this::gotAll);
      case LEASE -> lease();
      case LOCK_AND_GET -> locked(() -> got(cache.get(key)));
      case GET_IF_PRESENT -> got(cache.getIfPresent(key));
      case GET_FUTURE_IF_PRESENT -> follow(async.getIfPresent(key), this::got);
      case GET_LATEST -> got(interruptible().getLatest(key, Wait.forever()));
      case REFRESH -> follow(cancellable(cache.refresh(key)), this::got);
      case REFRESH_WHILE_READERS_WAIT ->
          follow(cancellable(cache.refresh(key, RefreshMode.READERS_WAIT)), this::got);
      case REFRESH_AND_JOIN -> got(cache.refresh(key).join());
      case REFRESH_ALL -> follow(cancellable(cache.refreshAll(KEYS)), this::gotAll);
      case REFRESH_IF_IDLE -> cache.refreshIfIdle(key);
      case FILL -> fill();
      case PUT -> cache.put(key, written(key));
      case PUT_FUTURE -> putFuture();
      case PUT_DERIVED_FUTURE -> async.put(key, derive(async.get(key)));
      case MERGE_FUTURE -> merge();
      case COMPUTE_FUTURE_IF_ABSENT ->
          follow(async.asMap().computeIfAbsent(key, same -> slowly(future())), this::got);
      case COMPUTE -> cache.asMap().compute(key, (same, old) -> handOver(slowly(unwritten(key))));
      case COMPUTE_IF_ABSENT ->
          got(cache.asMap().computeIfAbsent(key, same -> handOver(slowly(read(unwritten(key))))));
      case UPDATE ->
          cache.update(KEYS, map -> slowly(KEYS).forEach(each -> map.put(each, written(each))));
      case LOCK -> locked(() -> {});
      case INVALIDATE -> cache.invalidate(key);
      case INVALIDATE_ALL -> cache.invalidateAll();
      case INVALIDATE_TAG -> cache.invalidateTag("tag " + key);
      case INVALIDATE_OTHER_TAG -> cache.invalidateTag("other");
      case REPLACE_ALL -> cache.replaceAll(Map.of(key, written(key)));
      case REMOVE_ALL_VALUES -> cache.asMap().values().removeIf(value -> true);
      case REMOVE_NONE -> cache.asMap().values().removeIf(value -> false);
      case LET_FALL_DUE -> world.advance(World.REFRESH_AGE);
      case LET_EXPIRE -> {
        world.advance(World.LIFETIME);
        stage.pause("cleans up", Kind.OUTSIDE);
        cache.cleanUp();
      }
      case EVICT -> {
        Policy.Eviction<Integer, Value> eviction = cache.policy().eviction().orElseThrow();
        eviction.setMaximum(0);
        eviction.setMaximum(world.maximum());
      }
    }
  }

  private void got(Value value) {
    model.read(call, key, value);
  }

  private void gotAll(Map<Integer, Value> values) {
    KEYS.forEach(each -> model.read(call, each, values.get(each)));
  }

  private LoadingCache<Integer, Value> interruptible() {
    return world.hasImpatientCallers() ? timed() : cache;
  }

  private LoadingCache<Integer, Value> timed() {
    stage.mayLeave(() -> call.left = true);
    return cache;
  }

  private <T> CompletableFuture<T> cancellable(CompletableFuture<T> future) {
    stage.cast(
        call.part + " cancels",
        Kind.OPTIONAL,
        future,
        () -> world.hasImpatientCallers() && !future.isDone(),
        () -> {
          call.left = true;
          future.cancel(false);
        });
    return future;
  }

  private <T> void follow(CompletableFuture<T> future, Consumer<T> check) {
    if (future != null) {
      pending++;
      var unused =
          future.whenComplete(
              (result, failure) -> {
                if (failure == null) {
                  check.accept(result);
                } else {
                  model.failed(call, failure);
                }
                endOne();
              });
    }
  }

  private <T> T slowly(T result) {
    stage.pause("lets go", Kind.OUTSIDE);
    return result;
  }

  private void locked(Runnable work) {
    try (Guard guard = cache.lock(key)) {
      slowly(work).run();
    }
  }

  private void lease() {
    try (Lease<Value> lease = interruptible().lease(key)) {
      got(lease.value());
      model.require(slowly(lease).value().closes == 0, "closed value: " + call.part);
    }
  }

  private void fill() {
    Policy.Fill<Value> fill = cache.policy().beginFill(key);
    fill.store(handOver(slowly(read(model.newValue(key)))));
  }

  private Value read(Value value) {
    value.readAt = model.next();
    return value;
  }

  private Value unwritten(int of) {
    Value value = model.newValue(of);
    value.writer = call;
    return value;
  }

  private Value written(int of) {
    return handOver(unwritten(of));
  }

  private static Value handOver(Value value) {
    value.handedOver = true;
    return value;
  }

  private Value resultOfFuture() {
    Value value = written(key);
    value.ofFuture = true;
    return value;
  }

  private CompletableFuture<Value> future() {
    // A function that is called after its call has returned is an ordinary loader.
    long readAt = call.returned == Value.NOT_YET ? Value.NOT_YET : model.next();
    // Completed directly, since a dependent stage would run its callbacks in the opposite order.
    CompletableFuture<Value> future = new CompletableFuture<>();
    var unused =
        world
            .source
            .reply("the future of " + call.part)
            .whenComplete(
                (reply, failure) -> {
                  if (failure != null) {
                    future.completeExceptionally(failure);
                    return;
                  }
                  Value value = resultOfFuture();
                  value.readAt = readAt;
                  value.writer = readAt == Value.NOT_YET ? call : null;
                  future.complete(value);
                });
    return future;
  }

  private CompletableFuture<Value> derive(CompletableFuture<Value> old) {
    follow(old, this::got);
    return old.thenApply(value -> resultOfFuture());
  }

  /** A stored future that is done is done for its own callbacks, which run before the cache's. */
  private void putFuture() {
    CompletableFuture<Value> future = future();
    async.put(key, future);
    follow(
        future.thenApply(
            value -> {
              if (!world.hasOtherChanges(call.part)) {
                boolean found = cache.getIfPresent(key) == value && async.get(key).isDone();
                model.require(found || stage.hasTimedOut(), "absent future: " + call.part);
              }
              return value;
            }),
        value -> {});
  }

  private void merge() {
    Value fallback = unwritten(key);
    fallback.ofFuture = true;
    var unused =
        async
            .asMap()
            .compute(
                key,
                (same, old) -> old == null ? completedFuture(handOver(fallback)) : derive(old));
  }
}
