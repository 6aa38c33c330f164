package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Weigher;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Identity;
import dev.latchkey.internal.LinkedIdentityMap;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.References;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.entry.WeightedNode;
import dev.latchkey.internal.entry.WeightedTimedNode;
import dev.latchkey.internal.expiry.ExpiryRules;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Asks user code about keys and values, and makes nodes of the smallest shape that holds the
 * answers. Only {@link #assign} and {@link #copy} may be called under a lock.
 */
public final class EntryFactory<K, V> {
  /** A remembered absence weighs this share of a maximum weight, which admits some 65,000. */
  private static final int ABSENCE_SHIFT = 16;

  private final @Nullable Weigher<? super K, ? super V> weigher;
  private final @Nullable BiFunction<? super K, ? super V, ? extends Set<String>> tagger;
  private final ExpiryRules<K, V> lifetimes;
  private final @Nullable References references;
  private final boolean byIdentity;
  private final boolean annotated;

  EntryFactory(Settings<K, V> settings, ExpiryRules<K, V> lifetimes) {
    this.lifetimes = lifetimes;
    weigher = settings.weigher;
    tagger = settings.tags;
    byIdentity = settings.weakKeys;
    annotated = weigher != null || tagger != null;
    references =
        settings.weakKeys || settings.weakValues || settings.softValues
            ? new References(settings.weakKeys, settings.weakValues, settings.softValues)
            : null;
  }

  public boolean isWeighted() {
    return weigher != null;
  }

  public boolean comparesByIdentity() {
    return byIdentity;
  }

  public boolean isTagged() {
    return tagger != null;
  }

  /** Returns whether the garbage collector can take keys or values. */
  public boolean isCollectable() {
    return references != null;
  }

  @Nullable References references() {
    return references;
  }

  /** Checks a key and returns its hash. */
  public int hash(Object key) {
    return Hashing.of(key, byIdentity);
  }

  /**
   * Returns what stands for the key in an ordinary map, so that it is compared as the cache does.
   */
  public Object mapKey(Object key) {
    return byIdentity ? new Identity(key) : key;
  }

  /** Returns an empty map that keeps its keys in order, and compares them as the cache does. */
  public <T extends @Nullable Object> Map<K, T> newMap() {
    return byIdentity ? new LinkedIdentityMap<>() : new LinkedHashMap<>();
  }

  /** Returns an empty result for a call on at most this many keys. */
  public KeyedValues<K, V> newResult(int keys) {
    return new KeyedValues<>(keys, byIdentity);
  }

  /** Returns a new set of the keys, which keeps their order and compares them as the cache does. */
  public Set<K> newSet(Collection<? extends K> keys) {
    Set<K> set = Collections.newSetFromMap(this.<Boolean>newMap());
    set.addAll(keys);
    return set;
  }

  /** Compares values: by identity if they are weak or soft, as in Caffeine. */
  public boolean isSame(Object value, @Nullable Object other) {
    boolean byReference = references != null && references.wrapsValues();
    return other != null && (value == other || (!byReference && value.equals(other)));
  }

  public int weigh(K key, V value) {
    int weight = weigher == null ? 1 : weigher.weigh(key, value);
    Arguments.notNegative(weight, "the weigher's weight");
    return weight;
  }

  public Set<String> tags(K key, V value) {
    if (tagger == null) {
      return Set.of();
    }
    Set<String> tags = requireNonNull(tagger.apply(key, value), "the tags function returned null");
    for (String tag : tags) {
      requireNonNull(tag, "the tags function returned a null tag");
    }
    return Set.copyOf(tags);
  }

  /**
   * Returns an unlinked node with all that is to be known of a value that follows {@code current}.
   */
  public Node<K, V> create(int hash, K key, V value, @Nullable Node<K, V> current, long now) {
    return create(
        hash,
        key,
        value,
        weigh(key, value),
        tags(key, value),
        lifetimes.deadline(hash, key, value, current, now),
        lifetimes.refreshAt(hash, key, value, now),
        now);
  }

  /** Returns an unlinked node from answers that are already known. */
  public Node<K, V> create(
      int hash,
      K key,
      V value,
      int weight,
      Set<String> tags,
      long deadline,
      long refreshAt,
      long now) {
    Node<K, V> node = newNode(hash, key);
    assign(node, stored(hash, value), weight, tags, deadline, refreshAt, now);
    return node;
  }

  /** Returns an unlinked node which says until {@code deadline} that the key has no value. */
  public Node<K, V> createAbsence(int hash, K key, long maximum, long deadline, long now) {
    long weight =
        weigher == null ? 1 : Math.max(1, Math.min(maximum >> ABSENCE_SHIFT, Integer.MAX_VALUE));
    Node<K, V> node = newNode(hash, key);
    assign(node, TimedNode.ABSENT, (int) weight, Set.of(), deadline, deadline, now);
    return node;
  }

  private Node<K, V> newNode(int hash, K key) {
    Object stored = storedKey(hash, key);
    Node<K, V> node;
    if (!lifetimes.isTimed()) {
      node = annotated ? new WeightedNode<>(hash, stored) : new Node<>(hash, stored, null);
    } else if (lifetimes.needsFullNodes()) {
      node = new FullNode<>(hash, stored);
    } else {
      node = annotated ? new WeightedTimedNode<>(hash, stored) : new TimedNode<>(hash, stored);
    }
    if (references != null) {
      node.holdIndirectly();
    }
    return node;
  }

  public Object storedKey(int hash, K key) {
    return references == null ? key : references.key(hash, key);
  }

  Object stored(int hash, V value) {
    return references == null ? value : references.value(hash, value);
  }

  /**
   * The one place where a node gets a value. It changes in place, so a reader never finds its key
   * missing. The caller keeps other writers of the node out.
   */
  void assign(
      Node<K, V> node,
      Object stored,
      int weight,
      Set<String> tags,
      long deadline,
      long refreshAt,
      long now) {
    if (annotated) {
      node.annotate(weight, tags);
    }
    if (!lifetimes.isTimed()) {
      node.setValue(stored);
      return;
    }
    if (node instanceof FullNode<K, V> times) {
      times.noteWrite(now);
      times.setRefreshAt(refreshAt);
    }
    ((TimedNode<K, V>) node).setValue(stored, deadline);
  }

  /** Gives a linked node what an unlinked one holds. */
  void copy(Node<K, V> from, Node<K, V> to) {
    FullNode<K, V> times = from instanceof FullNode<K, V> full ? full : null;
    assign(
        to,
        requireNonNull(from.storedValue()),
        from.weight(),
        from.tags(),
        from instanceof TimedNode<K, V> timed ? timed.deadline() : 0,
        times == null ? 0 : times.refreshAt(),
        times == null ? 0 : times.writtenAt());
  }
}
