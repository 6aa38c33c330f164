package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.Cache;
import dev.latchkey.RefreshMode;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;

/** Reads, loads and refreshes. */
final class LoadCalls extends Calls {
  private final Executor source;

  LoadCalls(Variant variant, Cache<Key, Value> cache, Ledger ledger, Executor source) {
    super(variant, cache, ledger);
    this.source = source;
  }

  @Override
  List<Operation> operations() {
    return List.of(
        new Operation("getIfPresent", 4000, this::getIfPresent),
        new Operation("getAllPresent", 200, this::getAllPresent),
        new Operation("getLatest", 200, this::getLatest),
        new Operation("get", 3000, () -> get(Key.common())),
        new Operation("getAll", 600, this::getAll),
        new Operation("getAsync", 600, this::getAsync),
        new Operation("refresh", 300, this::refresh),
        new Operation("refresh, then get", 300, this::refreshThenGet),
        new Operation("refreshIfIdle", 200, () -> cache.refreshIfIdle(Key.common(), this::load)),
        new Operation("load under a lock", 200, this::loadUnderLock),
        new Operation("cycle", 50, this::cycle));
  }

  /** A loader that may be slow, use the cache, fail, find nothing or notice an interrupt. */
  private Value load(Key key) {
    Value value = new Value(key, ledger.tick());
    dawdle();
    if (key.isCommon() && Key.random(16) == 0) {
      Key leaf = Key.leaf();
      get(leaf);
      cache.invalidate(leaf);
    }
    if (Thread.currentThread().isInterrupted()) {
      throw new CompletionException(new InterruptedException());
    }
    Planned.sometimes(20);
    return Key.random(20) == 0 ? null : value;
  }

  private Map<Key, Value> loadAll(Set<Key> keys) {
    Map<Key, Value> loaded = new HashMap<>();
    Key extra = Key.common();
    loaded.put(extra, new Value(extra, ledger.tick()));
    keys.forEach(key -> loaded.compute(key, (same, unused) -> load(key)));
    return loaded;
  }

  private void getIfPresent() {
    Key key = Key.common();
    ledger.read(List.of(key)).found(key, cache.getIfPresent(key));
  }

  private void getAllPresent() {
    List<Key> keys = Key.several();
    Ledger.Read read = ledger.read(keys);
    cache.getAllPresent(keys).forEach(read::found);
  }

  private void getLatest() {
    Key key = Key.common();
    ledger.read(List.of(key)).found(key, cache.getLatest(key, anyWait()));
  }

  private Value get(Key key) {
    return ledger.read(List.of(key)).got(key, cache.get(key, this::load, anyWait()));
  }

  private void getAll() {
    List<Key> keys = Key.several();
    Ledger.Read read = ledger.read(keys);
    Map<Key, Value> values = cache.getAll(keys, this::loadAll, anyWait());
    require(keys.containsAll(values.keySet()), () -> "getAll of " + keys + " gave " + values);
    values.forEach(read::got);
  }

  private void getAsync() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    Ledger.Read read = ledger.read(List.of(key));
    CompletableFuture<Value> future =
        cache.getAsync(key, same -> CompletableFuture.supplyAsync(() -> load(key), source));
    if (Key.random(16) == 0) {
      future.cancel(true);
    }
    read.got(key, future.get());
  }

  private void refresh() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    long start = ledger.tick();
    requireNewer(cache.refresh(key, this::load, RefreshMode.SERVE_CURRENT).get(), start);
    ledger.outdate(key, start);
  }

  private void refreshThenGet() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    long start = ledger.tick();
    CompletableFuture<Value> refresh = cache.refresh(key, this::load, RefreshMode.READERS_WAIT);
    Value read = get(key);
    requireNewer(refresh.get(), start); // Throws if it failed, which excuses an old value.
    requireNewer(read, start);
    ledger.outdate(key, start);
  }

  private static void requireNewer(Value value, long start) {
    require(
        value == null || value.freshness() > start,
        () -> value + " is older than the refresh at " + start);
  }

  private void loadUnderLock() throws ExecutionException, InterruptedException {
    Key key = Key.common();
    try (var guard = cache.lock(key, anyWait())) {
      switch (Key.random(3)) {
        case 0 -> get(key);
        case 1 -> cache.refresh(key, this::load).get();
        default -> cache.refreshIfIdle(key, this::load);
      }
    }
  }

  private void cycle() {
    Key key = Key.ring();
    cache.invalidate(Key.ring());
    ledger.read(List.of(key)).got(key, cache.get(key, this::loadRing));
  }

  private Value loadRing(Key key) {
    Value value = load(key);
    if (Key.random(2) == 0) {
      cache.get(Key.ring(), this::loadRing);
    }
    return value;
  }
}
