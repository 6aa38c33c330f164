package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.TtasLock;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Gathers refreshes that are due, and sends them through the bulk loader together. */
final class RefreshBatches<K, V> {
  private final Timers timers;
  final int largest;
  private final long linger;

  /** Guards the batch that is filling. */
  private final TtasLock lock = new TtasLock();

  private @Nullable Job<K, V> open;

  RefreshBatches(Settings<K, V> settings, Timers timers) {
    this.timers = timers;
    largest = settings.refreshBatch;
    linger = settings.refreshLinger;
  }

  /**
   * Adds a QUEUED refresh, under its segment's lock. Its batch goes when it is full, or its first
   * key has lingered. One that {@code lingers} no longer goes once this thread holds no segment, so
   * the follow-ups of one batch make one batch again.
   */
  void add(Segment<K, V> segment, Refresh<K, V> refresh, Loader<Set<K>> bulk, boolean lingers) {
    Job<K, V> batch;
    int size;
    lock.lock();
    try {
      batch = open != null ? open : new Job<>(refresh.context, bulk);
      size = batch.add(segment, refresh);
      open = size == largest ? null : batch;
    } finally {
      lock.unlock();
    }
    if (size == largest) {
      segment.defer(Deferred.of(batch::submit));
    } else if (!lingers) {
      segment.defer(Deferred.of(() -> flush(batch)));
    } else if (size == 1) {
      segment.defer(Deferred.of(() -> flushLater(batch)));
    }
  }

  private void flushLater(Job<K, V> batch) {
    var unused = timers.after(linger, batch, RefreshBatches::flushOwn);
  }

  /** Static, so that the timer does not keep the cache. */
  private static <K, V> void flushOwn(Job<K, V> batch) {
    requireNonNull(batch.firstLoad().context.batches).flush(batch);
  }

  /** Sends the batch that is filling, if it is this one or none is given. */
  void flush(@Nullable Job<K, V> expected) {
    Job<K, V> batch;
    lock.lock();
    try {
      batch = expected == null || expected == open ? open : null;
      open = batch == null ? open : null;
    } finally {
      lock.unlock();
    }
    if (batch != null) {
      batch.submit();
    }
  }
}
