package dev.latchkey.internal.table;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertSame;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TableTest {
  private final Table<Object, String> table = new Table<>(2, 2);
  private final Map<Object, Node<Object, String>> model = new HashMap<>();
  private int comparisons;

  private final class Ordered implements Comparable<Ordered> {
    final int id;
    final int hash;

    Ordered(int id, int hash) {
      this.id = id;
      this.hash = hash;
    }

    @Override
    public int hashCode() {
      return hash;
    }

    @Override
    public boolean equals(Object other) {
      comparisons++;
      return other instanceof Ordered ordered && ordered.id == id;
    }

    /** Ties pairs of unequal keys, as BigDecimal does. */
    @Override
    public int compareTo(Ordered other) {
      comparisons++;
      return Integer.compare(id / 2, other.id / 2);
    }
  }

  private record Unordered(int id, int hash) {
    @Override
    public int hashCode() {
      return hash;
    }
  }

  private boolean moveChunk() {
    return table.moveChunk(hash -> () -> {});
  }

  private Node<Object, String> find(Object key) {
    return table.find(Hashing.of(key), key);
  }

  private Node<Object, String> insert(Object key) {
    Node<Object, String> node = new Node<>(Hashing.of(key), key, "value");
    table.insert(node);
    return node;
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 3, 40, 500, 100_000})
  void agreesWithAMapWhileItIsResizedAndWalked(int hashes) {
    Random random = new Random(hashes);
    int keys = hashes < 100 ? 600 : 30_000;
    for (int step = 0; step < 3 * keys; step++) {
      int id = random.nextInt(keys);
      int hash = id % hashes * 0x1001;
      Object key = id % 5 == 0 ? new Unordered(id, hash) : new Ordered(id, hash);
      Node<Object, String> node = find(key);
      assertSame(model.get(key), node);
      if (node == null) {
        model.put(key, insert(key));
      } else if (random.nextBoolean()) {
        table.remove(model.remove(key));
        node.kill();
      }
      // Seldom, so that most steps meet a table that is partly moved.
      if (random.nextInt(keys / 30) == 0) {
        table.growFor(model.size());
        moveChunk();
        if (random.nextInt(8) == 0) {
          table.shrinkTo(Math.max(2, table.length() >> random.nextInt(4)));
        }
        checkWalk();
      }
    }
  }

  private void checkWalk() {
    List<Node<Object, String>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; ) {
      position = table.collect(position, nodes);
    }
    assertThat(nodes.stream().map(node -> Buckets.position(node.hash)).toList())
        .isSorted()
        .hasSize(model.size());
    nodes.forEach(node -> assertSame(model.get(node.key()), node));
    for (int count : new int[] {4, 4 * table.length()}) {
      int hash = nodes.isEmpty() ? 0 : nodes.get(nodes.size() / 2).hash;
      List<Node<Object, String>> region = new ArrayList<>();
      table.collect(hash, count, region);
      assertThat(region)
          .isEqualTo(
              nodes.stream().filter(node -> ((node.hash ^ hash) & (count - 1)) == 0).toList());
    }
  }

  @Test
  void collidingComparableKeysCostLogarithmically() {
    int count = 1 << 14;
    var nodes = IntStream.range(0, count).mapToObj(id -> insert(new Ordered(id, 7))).toList();
    IntStream.range(0, count).forEach(id -> assertSame(nodes.get(id), find(new Ordered(id, 7))));
    IntStream.range(count, 2 * count).forEach(id -> assertSame(null, find(new Ordered(id, 7))));
    nodes.forEach(table::remove);
    assertThat(comparisons / (4 * count)).as("for each operation").isLessThan(20);
  }

  @Test
  void equalKeysOfDifferentClassesAreFoundInATree() {
    List<Integer> key = List.of(1, 2);
    IntStream.range(0, 20).forEach(id -> insert(new Ordered(id, key.hashCode())));
    assertSame(insert(key), find(Arrays.asList(1, 2)));
    java.util.Date date = java.util.Date.from(java.time.Instant.ofEpochMilli(key.hashCode()));
    assertSame(insert(date), find(new java.sql.Date(key.hashCode())));
  }

  @Test
  void stridedKeysFillTheSegmentsEvenly() {
    for (int shift = 0; shift <= 16; shift++) {
      int[] counts = new int[16];
      for (int i = 0; i < 16_000; i++) {
        counts[Hashing.spread(i << shift) & 15]++;
      }
      assertThat(IntStream.of(counts))
          .as("stride 2^%d", shift)
          .allMatch(count -> count > 800 && count < 1200);
    }
  }

  @Test
  void tableDoublesWhenThreeQuartersFullAndNotBefore() {
    for (int id = 1; id <= 50_000; id++) {
      insert(id);
      table.growFor(id);
      moveChunk();
      if (id == 24_000 || id == 25_000 || id == 49_000 || id == 50_000) {
        assertThat(table.length())
            .isEqualTo(id == 24_000 ? 32_768 : id == 50_000 ? 131_072 : 65_536);
      }
    }
    assertThat(moveChunk()).isFalse();
    assertThat(List.of(Table.lengthFor(96), Table.lengthFor(97))).containsExactly(128, 256);
  }

  @Test
  void walkThatGoesOnInASmallerTableRepeatsNothing() {
    IntStream.range(0, 8).forEach(this::insert);
    long from = Buckets.position(Hashing.spread(2));
    List<Node<Object, String>> nodes = new ArrayList<>();
    table.collect(from, nodes);
    assertThat(nodes.stream().map(Node::key)).containsExactly(2, 6);
  }

  @Test
  void treeStaysBalancedWhenKeysArriveFromBothEnds() {
    int count = 1 << 12;
    IntStream.range(0, count)
        .forEach(i -> insert(new Ordered(2 * (i % 2 == 0 ? i : 2 * count - i), 7)));
    for (int id = 0; id < 4 * count; id += 2) {
      comparisons = 0;
      find(new Ordered(id, 7));
      assertThat(comparisons).isLessThan(24);
    }
  }
}
