package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Policy.CacheEntry;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.table.Table;
import java.util.AbstractMap;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.ObjLongConsumer;
import java.util.function.ToLongBiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Copies entries for the policy, singly or in some order. The cache keeps none of the orders. */
final class PolicyEntries<K, V> {
  /** Gives each node its rank at a time. */
  private interface Ranks<K, V> {
    void visit(long now, ObjLongConsumer<Node<K, V>> visitor);
  }

  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> keys;

  PolicyEntries(Store<K, V> store, ExpiryRules<K, V> lifetimes, EntryFactory<K, V> keys) {
    this.keys = keys;
    this.store = store;
    this.lifetimes = lifetimes;
  }

  /** Returns a copy of the node, if it has a current value. */
  @Nullable CacheEntry<K, V> copy(@Nullable Node<K, V> node, long now) {
    K key = node == null ? null : node.key();
    V value = lifetimes.valueAt(node, now);
    if (node == null || key == null || value == null) {
      return null;
    }
    long never = now + Long.MAX_VALUE;
    if (!(node instanceof TimedNode<K, V> timed)) {
      return new Copy<>(key, value, node.weight(), never, never, now);
    }
    boolean expires =
        lifetimes.readsMoveDeadlines() || lifetimes.get(ExpiryRules.Rule.AFTER_WRITE) != UNSET;
    long expiresAt = expires ? timed.deadline() : never;
    long refreshableAt = lifetimes.refreshes() ? refreshTime(timed, now) : never;
    return new Copy<>(key, value, node.weight(), expiresAt, refreshableAt, now);
  }

  private long refreshTime(TimedNode<K, V> node, long now) {
    return node instanceof FullNode<K, V> times
        ? times.refreshAt()
        : now - lifetimes.ageSinceWrite(node, now) + lifetimes.get(ExpiryRules.Rule.REFRESH);
  }

  /** Orders the entries by a measure of their times. */
  Order byTime(ToLongBiFunction<TimedNode<K, V>, Long> measure, boolean highestFirst) {
    return new Order(
        (now, visitor) ->
            forEach(node -> visitor.accept(node, measure.applyAsLong((TimedNode<K, V>) node, now))),
        highestFirst);
  }

  /** Orders the entries by how likely they are to be kept. Weightless ones always are. */
  Order byHeat(boolean highestFirst) {
    return new Order(
        (now, visitor) -> store.contents().forEachByHeat(visitor::accept), highestFirst);
  }

  private void forEach(Consumer<Node<K, V>> action) {
    Contents<K, V> contents = store.contents();
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position != Table.END; nodes.clear()) {
      position = contents.walk(position, nodes);
      nodes.forEach(action);
    }
  }

  private record Ranked<K, V>(CacheEntry<K, V> entry, long rank) {}

  final class Order {
    private final Ranks<K, V> ranks;
    private final Comparator<Ranked<K, V>> comparator;

    private Order(Ranks<K, V> ranks, boolean highestFirst) {
      Comparator<Ranked<K, V>> rising = Comparator.comparingLong(Ranked::rank);
      this.ranks = ranks;
      this.comparator = highestFirst ? rising.reversed() : rising;
    }

    Map<K, V> first(int limit) {
      Arguments.notNegative(limit, "limit");
      Map<K, V> entries = keys.newMap();
      stream(limit).forEachOrdered(entry -> entries.put(entry.getKey(), entry.getValue()));
      return Collections.unmodifiableMap(entries);
    }

    <T extends @Nullable Object> T all(Function<Stream<CacheEntry<K, V>>, T> function) {
      return requireNonNull(function, "function").apply(stream(Integer.MAX_VALUE));
    }

    /** Visits every entry, but holds no more than {@code limit} at a time. */
    private Stream<CacheEntry<K, V>> stream(int limit) {
      long now = lifetimes.now();
      PriorityQueue<Ranked<K, V>> best = new PriorityQueue<>(comparator.reversed());
      ranks.visit(
          now,
          (node, rank) -> {
            CacheEntry<K, V> entry = copy(node, now);
            if (entry != null && best.add(new Ranked<>(entry, rank)) && best.size() > limit) {
              best.remove();
            }
          });
      return best.stream().sorted(comparator).map(Ranked::entry);
    }
  }

  /** Equal to any map entry with an equal key and value. */
  @SuppressWarnings("serial") // Never meant to be serialised; its parent happens to be.
  private static final class Copy<K, V> extends AbstractMap.SimpleImmutableEntry<K, V>
      implements CacheEntry<K, V> {
    private final int weight;
    private final long expiresAt;
    private final long refreshableAt;
    private final long snapshotAt;

    Copy(K key, V value, int weight, long expiresAt, long refreshableAt, long snapshotAt) {
      super(key, value);
      this.weight = weight;
      this.expiresAt = expiresAt;
      this.refreshableAt = refreshableAt;
      this.snapshotAt = snapshotAt;
    }

    @Override
    public int weight() {
      return weight;
    }

    @Override
    public long expiresAt() {
      return expiresAt;
    }

    @Override
    public long refreshableAt() {
      return refreshableAt;
    }

    @Override
    public long snapshotAt() {
      return snapshotAt;
    }
  }
}
