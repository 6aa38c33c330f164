package dev.latchkey.internal.entry;

/**
 * An entry whose other times do not follow from its deadline: 72 bytes.
 *
 * <p>Readers race on these times. At worst one asks for a refresh or a later deadline in vain,
 * since both are checked again under a lock.
 */
public final class FullNode<K, V> extends WeightedTimedNode<K, V> {
  private long writtenAt;
  private long readAt;
  private long refreshAt;

  public FullNode(int hash, Object storedKey) {
    super(hash, storedKey);
  }

  public long writtenAt() {
    return writtenAt;
  }

  /** Returns when the value was last read or written; kept only under expiry after access. */
  public long readAt() {
    return readAt;
  }

  public long refreshAt() {
    return refreshAt;
  }

  public void noteWrite(long now) {
    writtenAt = now;
    readAt = now;
  }

  public void noteRead(long now) {
    readAt = now;
  }

  public void setRefreshAt(long moment) {
    refreshAt = moment;
  }
}
