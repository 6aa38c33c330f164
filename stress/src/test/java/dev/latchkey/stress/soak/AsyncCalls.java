package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import dev.latchkey.AsyncLoadingCache;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * The calls of an async cache and its map of futures. The other families use its synchronous side.
 */
final class AsyncCalls extends Calls {
  private final AsyncLoadingCache<Key, Value> async;
  private final ConcurrentMap<Key, CompletableFuture<Value>> map;
  private final LoadCalls loads;
  private final Executor source;

  AsyncCalls(
      Variant variant,
      AsyncLoadingCache<Key, Value> async,
      Ledger ledger,
      LoadCalls loads,
      Executor source) {
    super(variant, async.synchronous(), ledger);
    this.async = async;
    this.map = async.asMap();
    this.loads = loads;
    this.source = source;
  }

  @Override
  List<Operation> operations() {
    return List.of(
        new Operation("async getIfPresent", 2000, this::getIfPresent),
        new Operation("async get", 2000, this::get),
        new Operation("async getAll", 600, this::getAll),
        new Operation("put a future", 1500, this::put),
        new Operation("conditional write of a future", 800, this::writeConditionally),
        new Operation("compute a future", 600, this::compute),
        new Operation("remove a future", 300, this::remove),
        new Operation("remove several futures", 4, this::removeSeveral),
        new Operation("iterate over futures", 5, this::iterate));
  }

  /** A future to store. It may be done already, and may fail or hold null. */
  private final class Write {
    private final long start = ledger.tick();
    private final Key key;
    private final Value value;
    final CompletableFuture<Value> future;

    Write(Key key) {
      this.key = key;
      value = Key.random(10) == 0 ? null : ledger.promise(new Value(key, start));
      future = supplyAsync(this::result, Key.random(3) == 0 ? Runnable::run : source);
    }

    private Value result() {
      dawdle();
      if (value == null) {
        Planned.sometimes(2);
      }
      return value;
    }

    /** Notes that the cache has taken the future. */
    void tookEffect() {
      if (value == null) {
        ledger.outdate(key, start);
      } else {
        ledger.wrote(value, start);
      }
    }
  }

  /** Sometimes leaves instead, which must harm no other caller. */
  private static <T> T await(CompletableFuture<T> future)
      throws ExecutionException, InterruptedException {
    if (future != null && Key.random(16) == 0) {
      future.cancel(true);
    }
    return future == null ? null : future.get();
  }

  private void getIfPresent() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    Ledger.Read read = ledger.read(List.of(key));
    read.got(key, await(async.getIfPresent(key)));
  }

  private void get() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    Ledger.Read read = ledger.read(List.of(key));
    CompletableFuture<Value> future =
        switch (Key.random(3)) {
          case 0 -> async.get(key);
          case 1 -> async.get(key, loads::load);
          default -> async.get(key, (same, executor) -> supplyAsync(() -> loads.load(key), source));
        };
    read.got(key, await(future));
  }

  private void getAll() throws ExecutionException, InterruptedException {
    List<Key> keys = Key.several();
    Ledger.Read read = ledger.read(keys);
    Map<Key, Value> values =
        await(Key.random(2) == 0 ? async.getAll(keys) : async.getAll(keys, loads::loadAll));
    require(keys.containsAll(values.keySet()), () -> "getAll of " + keys + " gave " + values);
    values.forEach(read::got);
  }

  private void put() {
    Write write = new Write(Key.common());
    async.put(write.key, write.future);
    write.tookEffect();
  }

  private void writeConditionally() {
    Write write = new Write(Key.common());
    CompletableFuture<Value> seen = map.get(write.key);
    if (seen != null && Key.random(3) == 0) {
      if (map.remove(write.key, seen)) {
        ledger.outdate(write.key, write.start);
      }
    } else if (seen == null
        ? map.putIfAbsent(write.key, write.future) == null
        : map.replace(write.key, seen, write.future)) {
      write.tookEffect();
    }
  }

  private void compute() throws ExecutionException, InterruptedException {
    Write write = new Write(Key.common());
    Ledger.Read read = ledger.read(List.of(write.key));
    AtomicBoolean ran = new AtomicBoolean();
    CompletableFuture<Value> result =
        map.compute(
            write.key,
            (key, old) -> {
              require(!ran.getAndSet(true), () -> "The function ran again for " + key);
              Planned.sometimes(30);
              return old == null
                  ? write.future
                  : old.handle((value, failure) -> read.got(key, value))
                      .thenCompose(value -> write.future);
            });
    write.tookEffect();
    require(result.get() == write.value, () -> "compute did not give " + write.value);
  }

  private void remove() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    long start = ledger.tick();
    Ledger.Read read = ledger.read(List.of(key));
    CompletableFuture<Value> removed = map.remove(key);
    ledger.outdate(key, start);
    read.got(key, await(removed));
  }

  private void removeSeveral() {
    List<Key> keys = Key.several();
    long start = ledger.tick();
    switch (Key.random(3)) {
      case 0 -> map.keySet().removeAll(keys);
      case 1 -> map.keySet().removeIf(keys::contains);
      default -> {
        map.entrySet().removeIf(entry -> keys.contains(entry.getKey()));
        return; // It spares a key that changes during its test.
      }
    }
    keys.forEach(key -> ledger.outdate(key, start));
  }

  private void iterate() {
    Ledger.Read read = ledger.read(Key.several());
    Set<Key> met = new HashSet<>();
    map.forEach(
        (key, future) -> {
          require(met.add(key), () -> key + " came twice");
          if (!future.cancel(false) && !future.isCompletedExceptionally()) {
            read.got(key, future.join());
          }
        });
  }
}
