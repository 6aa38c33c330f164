package dev.latchkey.jcache;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongPredicate;
import java.util.stream.Stream;

/**
 * The {@code loadAll} calls that may still replace each key's value. Calls are numbered as they
 * begin. One loses a key to a write, or to a later load that has a value for it; but not to one
 * that has merely begun, or calls that keep overlapping would never store anything.
 */
final class Reloads<K> {
  private final AtomicLong latest = new AtomicLong();
  private final Map<K, List<Long>> calls = new ConcurrentHashMap<>();

  /** Returns the number of a new call, which reads the source after this. */
  long begin(Set<K> keys) {
    long call = latest.incrementAndGet();
    List<Long> own = List.of(call);
    for (K key : keys) {
      calls.merge(
          key, own, (others, same) -> Stream.concat(others.stream(), own.stream()).toList());
    }
    return call;
  }

  void end(Set<K> keys, long call) {
    keys.forEach(key -> drop(key, other -> other == call));
  }

  long latest() {
    return latest.get();
  }

  boolean isEmpty() {
    return calls.isEmpty();
  }

  boolean mayStore(K key, long call) {
    return calls.getOrDefault(key, List.of()).contains(call);
  }

  void beat(K key) {
    calls.remove(key);
  }

  void beatUpTo(K key, long call) {
    drop(key, other -> other <= call);
  }

  void beatAll() {
    calls.clear();
  }

  private void drop(K key, LongPredicate which) {
    calls.computeIfPresent(
        key,
        (same, all) -> {
          List<Long> rest = all.stream().filter(call -> !which.test(call)).toList();
          return rest.isEmpty() ? null : rest;
        });
  }
}
