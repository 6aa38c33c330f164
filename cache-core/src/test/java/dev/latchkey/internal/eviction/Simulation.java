package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.function.IntSupplier;
import java.util.function.IntUnaryOperator;

/** The least cache that can drive one policy: it looks a key up, and stores it on a miss. */
final class Simulation {
  final EvictionPolicy<Integer, Integer> policy = new EvictionPolicy<>(1);
  final Map<Integer, Node<Integer, Integer>> entries = new HashMap<>();
  IntUnaryOperator hasher = key -> key;
  IntUnaryOperator weigher = key -> 1;
  private long maximum;
  private long weight;

  Simulation(long maximum) {
    this.maximum = maximum;
  }

  static Node<Integer, Integer> node(int key) {
    return new Node<>(key, key, key);
  }

  /** Returns keys from {@code first} on, round and round. */
  static IntSupplier loop(int first, int length) {
    int[] next = {0};
    return () -> first + next[0]++ % length;
  }

  /** Returns keys from {@code first} on, none of them twice. */
  static IntSupplier scan(int first) {
    return loop(first, Integer.MAX_VALUE);
  }

  /** Returns keys below {@code count}, the nth with a chance in proportion to 1/n. */
  static IntSupplier popular(int count) {
    var random = new Random(1);
    double[] sums = new double[count];
    Arrays.setAll(sums, i -> (i == 0 ? 0 : sums[i - 1]) + 1.0 / (i + 1));
    return () -> -1 - Arrays.binarySearch(sums, random.nextDouble() * sums[count - 1]);
  }

  /** Returns whether it was a hit. */
  boolean request(int key) {
    Node<Integer, Integer> node = entries.get(key);
    if (node != null) {
      node.touch();
      return true;
    }
    put(key);
    return false;
  }

  /** Returns whether it was a hit, and stores nothing. */
  boolean read(int key) {
    if (entries.containsKey(key)) {
      return request(key);
    }
    policy.noteMiss(hasher.applyAsInt(key));
    return false;
  }

  private void put(int key) {
    int own = weigher.applyAsInt(key);
    Node<Integer, Integer> node =
        new Node<>(hasher.applyAsInt(key), key, key) {
          @Override
          public int weight() {
            return own;
          }
        };
    entries.put(key, node);
    weight += own;
    policy.add(node);
    setMaximum(maximum);
  }

  /** Returns the hit ratio of these requests alone. */
  double replay(int requests, IntSupplier keys) {
    int hits = 0;
    for (int i = 0; i < requests; i++) {
      hits += request(keys.getAsInt()) ? 1 : 0;
    }
    return (double) hits / requests;
  }

  void remove(int key) {
    Node<Integer, Integer> node = entries.get(key);
    if (node != null) {
      unlink(node);
      policy.noteRemoval(node);
    }
  }

  void setMaximum(long maximum) {
    this.maximum = maximum;
    while (weight > maximum) {
      unlink(policy.evict());
    }
  }

  private void unlink(Node<Integer, Integer> node) {
    if (!entries.remove(node.key(), node)) {
      throw new AssertionError("not a live member: " + node.key());
    }
    weight -= node.weight();
    node.kill();
  }
}
