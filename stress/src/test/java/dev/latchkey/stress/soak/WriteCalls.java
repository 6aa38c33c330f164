package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.Cache;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicIntegerArray;

/** Writes, invalidations and key locks. */
final class WriteCalls extends Calls {
  private final AtomicIntegerArray holders = new AtomicIntegerArray(Key.COUNT);

  WriteCalls(Variant variant, Cache<Key, Value> cache, Ledger ledger) {
    super(variant, cache, ledger);
  }

  @Override
  List<Operation> operations() {
    return List.of(
        new Operation("put", 2000, () -> put(Key.common())),
        new Operation("putAll", 200, this::putAll),
        new Operation("conditional write", 600, this::writeConditionally),
        new Operation("invalidate", 1000, this::invalidate),
        new Operation("invalidate several", 100, this::invalidateSeveral),
        new Operation("compute", 600, this::compute),
        new Operation("update", 300, () -> update(Key.several())),
        new Operation("update a pair", 200, this::updatePair),
        new Operation("lock", 300, this::lock));
  }

  private void put(Key key) {
    Value value = offer(key);
    cache.put(key, value, anyWait());
    ledger.wrote(value, value.born);
  }

  private void putAll() {
    Map<Key, Value> entries = new HashMap<>();
    Key.several().forEach(key -> entries.put(key, offer(key)));
    cache.putAll(entries, anyWait());
    entries.values().forEach(value -> ledger.wrote(value, value.born));
  }

  private void writeConditionally() {
    Key key = Key.common();
    Value value = offer(key);
    Ledger.Read read = ledger.read(List.of(key));
    Value seen = read.found(key, cache.asMap().get(key));
    if (seen != null && Key.random(3) == 0) {
      if (cache.asMap().remove(key, seen)) {
        ledger.outdate(key, value.born);
      }
    } else if (seen == null
        ? read.found(key, cache.asMap().putIfAbsent(key, value)) == null
        : cache.asMap().replace(key, seen, value)) {
      ledger.wrote(value, value.born);
    }
  }

  private void invalidate() {
    Key key = Key.common();
    long start = ledger.tick();
    cache.invalidate(key, anyWait());
    ledger.outdate(key, start);
  }

  private void invalidateSeveral() {
    List<Key> keys = Key.several();
    long start = ledger.tick();
    cache.invalidateAll(keys, anyWait());
    keys.forEach(key -> ledger.outdate(key, start));
  }

  private void compute() {
    Key key = Key.common();
    long start = ledger.tick();
    Ledger.Read read = ledger.read(List.of(key));
    Value result =
        cache
            .asMap()
            .compute(
                key,
                (same, old) -> {
                  hold(List.of(key));
                  return successor(key, read.found(key, old));
                });
    settle(key, result, start);
  }

  /** Returns another value, the same one or none; or throws. */
  private Value successor(Key key, Value old) {
    Planned.sometimes(30);
    return switch (Key.random(6)) {
      case 0 -> null;
      case 1 -> old == null ? null : ledger.offer(old);
      default -> offer(key);
    };
  }

  private void settle(Key key, Value value, long start) {
    if (value == null) {
      ledger.outdate(key, start);
    } else {
      ledger.wrote(value, start);
    }
  }

  private void update(List<Key> keys) {
    long start = ledger.tick();
    Ledger.Read read = ledger.read(keys);
    Map<Key, Value> result = new HashMap<>();
    cache.update(
        keys,
        map -> {
          hold(keys);
          for (Key key : keys) {
            Value next = successor(key, read.found(key, map.remove(key)));
            result.put(key, next);
            map.compute(key, (same, none) -> next);
          }
        },
        anyWait());
    result.forEach((key, value) -> settle(key, value, start));
  }

  private void updatePair() {
    List<Key> pair = Key.pair();
    long start = ledger.tick();
    List<Value> values = new ArrayList<>();
    cache.update(
        pair,
        map -> {
          WholeCalls.requireWhole(variant, map.get(pair.get(0)), map.get(pair.get(1)));
          for (Key key : pair) {
            values.add(ledger.offer(new Value(key, start)));
            map.put(key, values.get(values.size() - 1));
            Planned.sometimes(20);
          }
        });
    values.forEach(value -> ledger.wrote(value, start));
  }

  private void lock() {
    List<Key> keys = Key.several();
    Key key = keys.get(0);
    try (Guard guard =
        keys.size() == 1 ? cache.lock(key, anyWait()) : cache.lockAll(keys, anyWait())) {
      hold(keys);
      put(key);
    }
  }

  /** Checks, with the keys locked, that nobody else holds them and nothing is stored under them. */
  private void hold(List<Key> keys) {
    Key first = keys.get(0);
    keys.forEach(key -> require(holders.getAndIncrement(key.id()) == 0, () -> key + " is shared"));
    Value before = cache.policy().getIfPresentQuietly(first);
    dawdle();
    Value after = cache.policy().getIfPresentQuietly(first);
    keys.forEach(key -> holders.decrementAndGet(key.id()));
    // A slow reader may prolong a value that had looked expired.
    boolean prolonged = before == null && variant.expires();
    require(
        after == null || after == before || prolonged,
        () -> after + " replaced " + before + " under the key's lock");
  }
}
