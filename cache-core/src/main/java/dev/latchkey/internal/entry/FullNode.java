package dev.latchkey.internal.entry;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * An entry whose other times do not follow from its deadline: 72 bytes.
 *
 * <p>Readers race on these times. At worst one asks for a refresh or a later deadline in vain,
 * since both are checked again under a lock.
 */
public final class FullNode<K, V> extends WeightedTimedNode<K, V> {
  private static final VarHandle WRITTEN_AT =
      Handles.find(MethodHandles.lookup(), "writtenAt", long.class);
  private static final VarHandle READ_AT =
      Handles.find(MethodHandles.lookup(), "readAt", long.class);
  private static final VarHandle REFRESH_AT =
      Handles.find(MethodHandles.lookup(), "refreshAt", long.class);

  // Opaque accesses, so that none can tear. The release of the value that follows publishes them.
  @SuppressWarnings("UnusedVariable")
  private long writtenAt;

  @SuppressWarnings("UnusedVariable")
  private long readAt;

  @SuppressWarnings("UnusedVariable")
  private long refreshAt;

  public FullNode(int hash, Object storedKey) {
    super(hash, storedKey);
  }

  public long writtenAt() {
    return (long) WRITTEN_AT.getOpaque(this);
  }

  /** Returns when the value was last read or written; kept only under expiry after access. */
  public long readAt() {
    return (long) READ_AT.getOpaque(this);
  }

  public long refreshAt() {
    return (long) REFRESH_AT.getOpaque(this);
  }

  public void noteWrite(long now) {
    WRITTEN_AT.setOpaque(this, now);
    READ_AT.setOpaque(this, now);
  }

  public void noteRead(long now) {
    READ_AT.setOpaque(this, now);
  }

  public void setRefreshAt(long moment) {
    REFRESH_AT.setOpaque(this, moment);
  }
}
