package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.Cache;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.Policy;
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
        new Operation("derived value", 300, this::getPage),
        new Operation("lease", 600, this::lease),
        new Operation("fill", 200, this::fill),
        new Operation("own loader", 1000, this::useOwnLoader),
        new Operation("cycle", 50, this::cycle));
  }

  Value load(Key key) {
    return handOver(query(key));
  }

  private Value handOver(Value value) {
    ledger.stored(value);
    return value;
  }

  /** A source that may be slow, use the cache, fail, find nothing or notice an interrupt. */
  private Value query(Key key) {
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

  Map<Key, Value> loadAll(Set<? extends Key> keys) {
    Map<Key, Value> loaded = new HashMap<>();
    Key extra = Key.common();
    loaded.put(extra, new Value(extra, ledger.tick()));
    keys.forEach(key -> loaded.compute(key, (same, unused) -> query(key)));
    loaded.values().forEach(this::handOver);
    return loaded;
  }

  private void getPage() {
    Key key = Key.page();
    ledger.read(List.of(key)).got(key, cache.get(key, this::loadPage, anyWait()));
  }

  /** A page has its part's tag, and is no fresher than that part. */
  private Value loadPage(Key key) {
    Value part = get(key.part());
    dawdle();
    return part == null ? null : handOver(new Value(key, part.born));
  }

  private void lease() {
    Key key = Key.common();
    Ledger.Read read = ledger.read(List.of(key));
    try (Lease<Value> lease = cache.lease(key, this::load, anyWait())) {
      read.got(key, lease.value());
      dawdle();
      Ledger.requireOpen(lease.value());
    }
  }

  private void fill() {
    Key key = Key.common();
    Policy.Fill<Value> fill = cache.policy().beginFill(key);
    try {
      Value value = query(key);
      if (value != null && fill.store(value)) {
        handOver(value);
      }
    } finally {
      fill.abandon();
    }
  }

  /** Only the cache's own loader refreshes in batches. */
  private void useOwnLoader() throws ExecutionException, InterruptedException {
    if (cache instanceof LoadingCache<Key, Value> loading) {
      List<Key> keys = Key.several();
      Ledger.Read read = ledger.read(keys);
      if (Key.random(8) > 0) {
        loading.getAll(keys, anyWait()).forEach(read::got);
      } else {
        long start = ledger.tick();
        loading.refreshAll(keys).get().values().forEach(value -> requireNewer(value, start));
        keys.forEach(key -> ledger.outdate(key, start));
      }
    }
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
    Value value = query(key);
    if (Key.random(2) == 0) {
      cache.get(Key.ring(), this::loadRing);
    }
    return handOver(value);
  }
}
