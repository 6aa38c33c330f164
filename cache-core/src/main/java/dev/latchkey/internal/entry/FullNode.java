package dev.latchkey.internal.entry;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An entry with room for every setting: 80 bytes. */
public final class FullNode<K, V> extends TimedNode<K, V> {
  /** When the value was written. */
  public volatile long writtenAt;

  /** When the value was last read; kept only if it expires both after write and after access. */
  public volatile long readAt;

  /** The share by which jitter shortens this value's lifetime and refresh time. */
  public volatile float jitter;

  /** What is remembered of the last load, if it failed or found nothing. */
  public volatile @Nullable Memo memo;

  /** The weight and its flag, as in {@link WeightedNode}. */
  private int weight;

  private Set<String> tags = Set.of();

  public FullNode(int hash, K key, @Nullable V value) {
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
