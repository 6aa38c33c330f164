package dev.latchkey.internal.entry;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An entry with a weight and tags, but no times: 40 bytes. */
public final class WeightedNode<K, V> extends Node<K, V> {
  /** The weight, with the sign bit set while the node is not queued: a flag would cost 8 bytes. */
  private int weight;

  private Set<String> tags = Set.of();

  public WeightedNode(int hash, K key, @Nullable V value) {
    super(hash, key, value);
  }

  @Override
  public int weight() {
    return weight & Integer.MAX_VALUE;
  }

  @Override
  public Set<String> tags() {
    return tags;
  }

  @Override
  public void annotate(int weight, Set<String> tags) {
    this.weight = (this.weight & Integer.MIN_VALUE) | weight;
    this.tags = tags;
  }

  @Override
  public boolean isQueued() {
    return weight >= 0;
  }

  @Override
  public void setQueued(boolean queued) {
    weight = queued ? weight() : weight | Integer.MIN_VALUE;
  }
}
