package dev.latchkey.internal.entry;

import java.util.Set;

/** An entry with a weight and tags, but no times: 40 bytes. */
public final class WeightedNode<K, V> extends Node<K, V> {
  // Published by the release of the value that follows. A racing reader may get the next value's,
  // which only a policy's view or choice of victim shows; the sets are immutable.
  private int weight;
  private Set<String> tags = Set.of();

  public WeightedNode(int hash, Object storedKey) {
    super(hash, storedKey, null);
  }

  @Override
  public int weight() {
    return weight;
  }

  @Override
  public Set<String> tags() {
    return tags;
  }

  @Override
  public void annotate(int weight, Set<String> tags) {
    this.weight = weight;
    this.tags = tags;
  }
}
