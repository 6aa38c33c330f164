package dev.latchkey.stress.scale;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Snapshot;
import dev.latchkey.lock.Guard;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Counts the comparisons that operations on comparable keys with one hash code cost. */
class CollisionTest {
  private long comparisons;

  private final class Key implements Comparable<Key> {
    final int id;

    Key(int id) {
      this.id = id;
    }

    @Override
    public boolean equals(Object other) {
      comparisons++;
      return other instanceof Key key && key.id == id;
    }

    @Override
    public int hashCode() {
      return 42;
    }

    @Override
    public int compareTo(Key other) {
      comparisons++;
      return Integer.compare(id, other.id);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 15})
  void everyOperationCostsAFewSearchesOfABalancedTree(int log) {
    int count = 1 << log;
    Cache<Key, Integer> cache = Latchkey.newBuilder().maximumSize(count).build();

    // In ascending order, which would make a list of a tree that did not balance itself.
    check("insert", log, 3, key -> cache.put(key, key.id));
    check("hit", log, 1, key -> assertThat(cache.getIfPresent(key)).isEqualTo(key.id));
    check("miss", log, 2, key -> assertThat(cache.getIfPresent(new Key(~key.id))).isNull());
    try (Snapshot<Key, Integer> snapshot = cache.snapshot()) {
      check("compute", log, 2, key -> cache.asMap().merge(key, 1, Integer::sum));
      // Its log is a ConcurrentHashMap, which calls equals as well as compareTo at each level.
      check("snapshot", log, 10, key -> assertThat(snapshot.get(key)).isEqualTo(key.id));
    }
    check("invalidate", log, 2, cache::invalidate);
    check("load", log, 5, key -> cache.get(key, same -> key.id));
    List<Key> all = IntStream.range(0, count).mapToObj(Key::new).toList();
    try (Guard guard = cache.lockAll(all)) {
      check("lock among locks", log, 1, key -> cache.lock(key).close());
    }
    check("insert and evict", log, 5, key -> cache.put(new Key(count + key.id), 0));
    assertThat(cache.estimatedSize()).isEqualTo(count);
  }

  private void check(String name, int log, int searches, Consumer<Key> operation) {
    comparisons = 0;
    for (int id = 0; id < (1 << log); id++) {
      operation.accept(new Key(id));
    }
    assertThat(comparisons >> log).as(name).isBetween(1L, searches * (log + 2L));
  }
}
