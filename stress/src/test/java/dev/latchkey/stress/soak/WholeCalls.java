package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.Cache;
import dev.latchkey.Snapshot;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Operations on the whole cache. */
final class WholeCalls extends Calls {
  WholeCalls(Variant variant, Cache<Key, Value> cache, Ledger ledger) {
    super(variant, cache, ledger);
  }

  @Override
  List<Operation> operations() {
    return List.of(
        new Operation("invalidateAll", 2, this::clear),
        new Operation("replaceAll", 2, this::replaceAll),
        new Operation("invalidateTag", 20, this::invalidateTag),
        new Operation("snapshot lookups", 100, this::lookUpInSnapshot),
        new Operation("snapshot walk", 5, this::walkSnapshot),
        new Operation("forgotten snapshot", 1, cache::snapshot),
        new Operation("iterate", 5, () -> copy(ledger.read(Key.several()), cache.asMap())),
        new Operation("removeIf", 2, this::removeIf),
        new Operation("cleanUp", 20, cache::cleanUp),
        new Operation("resize", 10, this::resize));
  }

  private void clear() {
    long start = ledger.tick();
    cache.invalidateAll();
    ledger.outdateAll(start);
  }

  private void replaceAll() {
    long start = ledger.tick();
    List<Key> keys = new ArrayList<>(Key.pair());
    for (int i = Key.random(100); i > 0; i--) {
      keys.add(Key.common());
    }
    Map<Key, Value> entries = new HashMap<>();
    keys.forEach(key -> entries.put(key, ledger.offer(new Value(key, start))));
    cache.replaceAll(entries, anyWait());
    entries.values().forEach(value -> ledger.wrote(value, start));
    ledger.outdateAll(start);
  }

  private void invalidateTag() {
    if (variant != Variant.PLAIN) {
      int tag = Key.random(Value.TAGS);
      long start = ledger.tick();
      cache.invalidateTag(Integer.toString(tag), anyWait());
      ledger.outdateTag(tag, start);
    }
  }

  private void removeIf() {
    List<Key> keys = Key.several();
    long start = ledger.tick();
    cache.asMap().keySet().removeIf(keys::contains);
    keys.forEach(key -> ledger.outdate(key, start));
  }

  private void lookUpInSnapshot() {
    List<Key> keys = Key.several();
    List<Key> pair = Key.pair();
    Ledger.Read read = ledger.read(keys);
    try (Snapshot<Key, Value> snapshot = cache.snapshot()) {
      Value first = snapshot.get(pair.get(0));
      for (Key key : keys) {
        Value value = read.found(key, snapshot.get(key));
        dawdle();
        Ledger.requireOpen(value);
        require(snapshot.get(key) == value, () -> "A snapshot changed at " + key);
      }
      requireWhole(variant, first, snapshot.get(pair.get(1)));
    }
  }

  private void walkSnapshot() {
    Ledger.Read read = ledger.read(Key.several());
    try (Snapshot<Key, Value> snapshot = cache.snapshot()) {
      Map<Key, Value> first = copy(read, snapshot);
      dawdle();
      require(first.equals(copy(read, snapshot)), () -> "A snapshot changed between two walks");
      require(first.equals(snapshot), () -> "A snapshot's size or lookups differ from its walk");
    }
  }

  static Map<Key, Value> copy(Ledger.Read read, Map<Key, Value> map) {
    Map<Key, Value> copy = new HashMap<>();
    map.forEach(
        (key, value) ->
            require(copy.put(key, read.found(key, value)) == null, () -> key + " came twice"));
    return copy;
  }

  /** Checks that the values of a pair come from one step, unless one was evicted or has expired. */
  static void requireWhole(Variant variant, Value first, Value second) {
    boolean whole =
        (first == null || second == null)
            ? (first == second || !variant.keepsEverything())
            : first.born == second.born;
    require(whole, () -> "Half of a step is visible: " + first + " and " + second);
  }

  private void resize() {
    cache
        .policy()
        .eviction()
        .ifPresent(
            bound -> {
              // From nothing to enough for several segments.
              bound.setMaximum(Key.random(8) == 0 ? 1 << 16 : Variant.MAXIMUM >> Key.random(10));
              require(bound.hottest(5).size() <= 5, () -> "hottest exceeds its limit");
            });
  }
}
