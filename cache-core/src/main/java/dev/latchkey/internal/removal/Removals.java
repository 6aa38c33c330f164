package dev.latchkey.internal.removal;

import dev.latchkey.RemovalCause;
import dev.latchkey.RemovalListener;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reports values that have left. A writer {@linkplain #prepare prepares} a report before its
 * change, since that can fail. It {@linkplain #submit submits} it while it still keeps other
 * writers of the key out, which fixes the order of that key's reports, and runs it afterwards.
 */
public final class Removals<K, V> {
  /** The queues for a user's executor: how many of its threads can call the listener at once. */
  private static final int PARALLEL_QUEUES = 16;

  /** The heaviest value counts as this share of a full backlog, so that a few always fit. */
  private static final int HEAVIEST_SHARE = 16;

  /** The backlog of even the smallest cache holds this many values, unless they are weighed. */
  private static final int MIN_BACKLOG = 256;

  private static final int UNCOUNTED = -1;

  public final Leases<V> leases;

  private final Stats stats;
  private final @Nullable RemovalListener<? super K, ? super V> listener;
  private final List<RemovalQueue> queues = new ArrayList<>();
  private final SparseLog log = new SparseLog();
  private final boolean heard;

  private final boolean weighted;

  /** What a unit of weight adds to the backlog, which is thus full at the cache's maximum. */
  private volatile double costOfWeight;

  public Removals(Settings<K, V> settings, Stats stats) {
    this.stats = stats;
    listener = settings.listener;
    leases = new Leases<>(settings.closer);
    heard = listener != null || settings.closer != null;
    weighted = settings.weigher != null;
    if (settings.maximum != Settings.UNSET) {
      setMaximum(settings.maximum);
    }
    for (int i = settings.executor == null ? 1 : PARALLEL_QUEUES; heard && i > 0; i--) {
      queues.add(new RemovalQueue(settings.executor, queues.isEmpty() ? null : queues.get(0)));
    }
  }

  /** Makes the backlog follow the cache's maximum. */
  public void setMaximum(long maximum) {
    costOfWeight = (double) RemovalQueue.LIMIT / Math.max(weighted ? 1 : MIN_BACKLOG, maximum);
  }

  /** Sees to reports that are queued but have no task, as when memory ran out. Runs user code. */
  public void flush() {
    queues.forEach(RemovalQueue::schedule);
  }

  /** Lets the closer catch up, since the library's thread is a daemon that an exit cuts short. */
  public void awaitCloser() {
    if (leases.isCounting()) {
      queues.forEach(RemovalQueue::drain);
    }
  }

  /** Returns whether a listener or a closer gets the values that leave. */
  public boolean hasRemovalConsumer() {
    return heard;
  }

  /** Returns whether a thread that reports many removals now might have to help deliver them. */
  public boolean isBehind() {
    return heard && queues.get(0).isHalfFull();
  }

  /** Returns whether writers have been calling the listener themselves. */
  public boolean runsOnWriters() {
    return heard && queues.get(0).runsOnWriters();
  }

  /**
   * Returns the report of a value that the cache has retained, if anybody wants one. It changes
   * nothing. The key or the value is null if it was collected.
   */
  public @Nullable Deferred prepare(
      int hash, @Nullable K key, @Nullable V value, int weight, RemovalCause cause) {
    boolean counted = stats.hasUserCounter() && cause.wasEvicted();
    if (heard) {
      return newRemoval(hash, key, value, weight, cause, counted);
    }
    return counted ? Deferred.of(() -> stats.tellEviction(cause, weight)) : null;
  }

  /** Notes that the value has left. It runs no user code, and never throws. */
  public void submit(@Nullable Deferred prepared, int weight, RemovalCause cause) {
    stats.countRemoval(cause, weight);
    if (prepared instanceof RemovalQueue.Item item) {
      item.enqueue();
    }
  }

  /** Reports a value that was handed to the cache and never stored, and returns what to run. */
  public @Nullable Deferred discard(int hash, K key, V value, int weight, RemovalCause cause) {
    if (!heard) {
      return null;
    }
    Removal removal = newRemoval(hash, key, value, weight, cause, false);
    leases.retain(value);
    removal.enqueue();
    return removal;
  }

  private Removal newRemoval(
      int hash,
      @Nullable K key,
      @Nullable V value,
      int weight,
      RemovalCause cause,
      boolean counted) {
    double share = (weighted ? weight : 1) * costOfWeight;
    int cost = (int) Math.max(1, Math.min(share + 0.5, RemovalQueue.LIMIT / HEAVIEST_SHARE));
    RemovalQueue queue = queues.get(hash & (queues.size() - 1));
    return new Removal(queue, cost, key, value, cause, counted ? weight : UNCOUNTED);
  }

  private final class Removal extends RemovalQueue.Item {
    private @Nullable K key;
    private @Nullable V value;
    private final RemovalCause cause;

    /** What to tell the user's counter, or UNCOUNTED. */
    private final int evictedWeight;

    Removal(
        RemovalQueue queue,
        int cost,
        @Nullable K key,
        @Nullable V value,
        RemovalCause cause,
        int evictedWeight) {
      super(queue, cost);
      this.evictedWeight = evictedWeight;
      this.key = key;
      this.value = value;
      this.cause = cause;
    }

    @Override
    protected void run() {
      if (evictedWeight != UNCOUNTED) {
        stats.tellEviction(cause, evictedWeight);
      }
      super.run();
    }

    @Override
    void deliver() {
      V left = value;
      try {
        if (listener != null) {
          listener.onRemoval(key, left, cause);
        }
      } catch (Throwable t) {
        log.warn("The removal listener threw", t);
      } finally {
        key = null; // The queue keeps its last item.
        value = null;
        leases.release(left);
      }
    }
  }
}
