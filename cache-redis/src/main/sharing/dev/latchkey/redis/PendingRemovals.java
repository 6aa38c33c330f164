package dev.latchkey.redis;

import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Tag;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The invalidations of one partition that Redis has not confirmed. Until it has, it may still hold
 * the old values, so loads must not ask it for them.
 *
 * <p>There are at most two batches: one that is being sent until it is confirmed, and an open one
 * behind it. Nothing is ever dropped: a full batch becomes "remove everything". Batches are
 * confirmed in order. The monitor is held for a few operations on hash sets.
 */
final class PendingRemovals {
  /** Changes only while it is the open one, under the monitor. */
  static final class Batch {
    final CompletableFuture<@Nullable Void> confirmed = new CompletableFuture<>();
    final Set<ByteBuffer> keys = new HashSet<>();
    final Set<String> tags = new HashSet<>();
    final long openedAt;
    boolean everything;

    private Batch(long openedAt) {
      this.openedAt = openedAt;
    }

    private boolean covers(byte[] key, @Nullable Set<String> itsTags) {
      return everything
          || keys.contains(ByteBuffer.wrap(key))
          || (itsTags == null ? !tags.isEmpty() : !Collections.disjoint(tags, itsTags));
    }
  }

  private final int capacity;

  // Written under the monitor. A batch enters 'sent' before it leaves 'open', and isIdle() reads
  // them in the other order, so it cannot miss one that moves.
  private volatile @Nullable Batch open;
  private volatile @Nullable Batch sent;

  PendingRemovals(int capacity) {
    this.capacity = capacity;
  }

  /** Adds a change, and returns whether it opened a batch, which somebody must then send. */
  synchronized boolean add(Change change, long now) {
    Batch batch = open;
    boolean opens = batch == null;
    if (batch == null) {
      batch = new Batch(now);
      open = batch;
    }
    if (batch.everything) {
      return false;
    }
    if (change instanceof EncodedKey key) {
      batch.keys.add(ByteBuffer.wrap(key.bytes()));
    } else if (change instanceof Tag tag) {
      batch.tags.add(tag.name());
    } else {
      batch.everything = true;
    }
    if (batch.everything || batch.keys.size() + batch.tags.size() > capacity) {
      batch.everything = true;
      batch.keys.clear();
      batch.tags.clear();
    }
    return opens;
  }

  boolean isIdle() {
    return open == null && sent == null;
  }

  /**
   * Returns the last batch that may concern a key's value, or null.
   *
   * @param tags the value's tags, or null if they are not known
   */
  @Nullable Batch covering(byte[] key, @Nullable Set<String> tags) {
    if (isIdle()) {
      return null;
    }
    synchronized (this) {
      Batch later = open;
      Batch earlier = sent;
      if (later != null && later.covers(key, tags)) {
        return later;
      }
      return earlier != null && earlier.covers(key, tags) ? earlier : null;
    }
  }

  /** Returns the batch whose confirmation vouches for all that has been added, or null. */
  synchronized @Nullable Batch last() {
    return open != null ? open : sent;
  }

  /** Returns the batch that has waited longest, or null. */
  synchronized @Nullable Batch first() {
    return sent != null ? sent : open;
  }

  /** Returns the batch to send, which no longer changes, or null. */
  synchronized @Nullable Batch take() {
    if (sent == null) {
      sent = open;
      open = null;
    }
    return sent;
  }

  /** Notes that Redis has confirmed the batch that {@link #take} returned. */
  void confirm() {
    Batch batch;
    synchronized (this) {
      batch = sent;
      sent = null;
    }
    if (batch != null) {
      batch.confirmed.complete(null);
    }
  }
}
