package dev.latchkey.internal.entry;

import java.util.Set;

/** An entry with a deadline, a weight and tags: 48 bytes. */
public class WeightedTimedNode<K, V> extends TimedNode<K, V> {
  // Published by the release of the value that follows. A racing reader may get the next value's,
  // which only a policy's view or choice of victim shows; the sets are immutable.
  private int weight = 1;
  private Set<String> tags = Set.of();

  public WeightedTimedNode(int hash, Object storedKey) {
    super(hash, storedKey);
  }

  @Override
  public final int weight() {
    return weight;
  }

  @Override
  public final Set<String> tags() {
    return tags;
  }

  @Override
  public final void annotate(int weight, Set<String> tags) {
    this.weight = weight;
    this.tags = tags;
  }
}
