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
 * Reports values that have left. A writer calls {@link #report} while it still keeps other writers
 * of the key out, which fixes the order of that key's reports, and runs the result afterwards.
 */
public final class Removals<K, V> {
  /** The queues for a user's executor: how many of its threads can call the listener at once. */
  private static final int PARALLEL_QUEUES = 16;

  /** The heaviest value counts as this share of a full backlog, so that a few always fit. */
  private static final int HEAVIEST_SHARE = 16;

  public final Leases<V> leases;

  private final Stats stats;
  private final @Nullable RemovalListener<? super K, ? super V> listener;
  private final List<RemovalQueue> queues = new ArrayList<>();
  private final SparseLog log = new SparseLog();
  private final boolean heard;

  /** What a unit of weight adds to the backlog, which is thus full at the maximum weight. */
  private final double costOfWeight;

  public Removals(Settings<K, V> settings, Stats stats) {
    this.stats = stats;
    listener = settings.listener;
    leases = new Leases<>(settings.closer);
    heard = listener != null || settings.closer != null;
    costOfWeight =
        settings.weigher == null ? 0 : (double) RemovalQueue.LIMIT / Math.max(1, settings.maximum);
    for (int i = settings.executor == null ? 1 : PARALLEL_QUEUES; heard && i > 0; i--) {
      queues.add(new RemovalQueue(settings.executor, queues.isEmpty() ? null : queues.get(0)));
    }
  }

  /** Returns whether a listener or a closer gets the values that leave. */
  public boolean isHeard() {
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
   * Notes that a value which the cache had retained has left. Runs no user code, and returns what
   * does. The key or the value is null if it was collected.
   */
  public @Nullable Deferred report(
      int hash, @Nullable K key, @Nullable V value, int weight, RemovalCause cause) {
    stats.countRemoval(cause, weight);
    Deferred told = tell(hash, key, value, weight, cause);
    return stats.hasUserCounter() && cause.wasEvicted()
        ? Deferred.join(Deferred.of(() -> stats.tellEviction(cause, weight)), told)
        : told;
  }

  /** As {@link #report}, for a value that was handed to the cache and never stored. */
  public @Nullable Deferred discard(int hash, K key, V value, int weight, RemovalCause cause) {
    leases.retain(value);
    return tell(hash, key, value, weight, cause);
  }

  private @Nullable Deferred tell(
      int hash, @Nullable K key, @Nullable V value, int weight, RemovalCause cause) {
    if (!heard) {
      return null;
    }
    int cost =
        (int) Math.max(1, Math.min(weight * costOfWeight, RemovalQueue.LIMIT / HEAVIEST_SHARE));
    RemovalQueue queue = queues.get(hash & (queues.size() - 1));
    Removal removal = new Removal(queue, cost, key, value, cause);
    queue.add(removal);
    return removal;
  }

  private final class Removal extends RemovalQueue.Item {
    private @Nullable K key;
    private @Nullable V value;
    private final RemovalCause cause;

    Removal(RemovalQueue queue, int cost, @Nullable K key, @Nullable V value, RemovalCause cause) {
      super(queue, cost);
      this.key = key;
      this.value = value;
      this.cause = cause;
    }

    @Override
    void deliver() {
      try {
        if (listener != null) {
          listener.onRemoval(key, value, cause);
        }
      } catch (Throwable t) {
        log.warn("The removal listener threw", t);
      }
      leases.release(value);
      key = null; // The queue keeps its last item.
      value = null;
    }
  }
}
