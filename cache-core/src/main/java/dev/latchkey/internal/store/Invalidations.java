package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Remembers invalidations that cannot know which work they beat, so that the work can check its own
 * result when it ends. Work notes {@link #sequence} when it begins. What is remembered is bounded;
 * work that began before the oldest record counts as beaten.
 *
 * <p>Tags and scans are recorded under all the segments' locks, so any one of them suffices to
 * read.
 */
public final class Invalidations {
  /** Tags remembered exactly. Some three megabytes, and only while work is under way. */
  private static final int MAX_TAGS = 32_768;

  /** Groups of keys whose writes a bulk load can tell apart. */
  private static final int GROUPS = 1024;

  private volatile long sequence;

  /** Each tag's latest invalidation, oldest first. */
  private Map<String, Long> tags = Map.of();

  /** Work that began before this is beaten if its result has any tag. */
  private long tagFloor;

  /** Loads that began before this are beaten. */
  private long loadFloor;

  private volatile int scans;

  private final AtomicInteger bulkLoads = new AtomicInteger();
  private final AtomicLong lastBulkLoad = new AtomicLong();
  private final AtomicReference<@Nullable AtomicLongArray> writes = new AtomicReference<>();

  /**
   * Returns a number that rises with each invalidation recorded here, once that has taken effect.
   */
  public long sequence() {
    return sequence;
  }

  /**
   * As {@link #sequence}, for a load. One that begins during a scan may read a value that the scan
   * is about to remove, so it is beaten from the start.
   */
  public long beginLoad() {
    return scans > 0 ? -1 : sequence;
  }

  public boolean isScanning() {
    return scans > 0;
  }

  /**
   * Returns whether an update that began at {@code since} may not store a value with these tags.
   */
  public boolean beatsUpdate(long since, Set<String> ofResult) {
    if (since == sequence || ofResult.isEmpty()) {
      return false;
    }
    return since < tagFloor
        || ofResult.stream().anyMatch(tag -> tags.getOrDefault(tag, since) > since);
  }

  public boolean beatsLoad(long since, Set<String> ofResult) {
    return wasScannedSince(since) || beatsUpdate(since, ofResult);
  }

  /** Returns whether a removal by predicate has beaten a load that began at {@code since}. */
  public boolean wasScannedSince(long since) {
    return since < loadFloor;
  }

  /**
   * Records a tag, after its entries have been removed. {@code idle} means that no key is claimed.
   */
  @SuppressWarnings("NonAtomicVolatileUpdate")
  public void noteTag(String tag, boolean idle) {
    long number = sequence + 1;
    if ((idle && bulkLoads.get() == 0) || !remember(tag, number)) {
      tags = Map.of();
      tagFloor = number;
    }
    sequence = number;
  }

  private boolean remember(String tag, long number) {
    try {
      tags = tags.isEmpty() ? new LinkedHashMap<>() : tags;
      tags.remove(tag);
      tags.put(tag, number);
      if (tags.size() > MAX_TAGS) {
        tagFloor = requireNonNull(tags.remove(tags.keySet().iterator().next()));
      }
      return true;
    } catch (OutOfMemoryError noRoom) {
      return false;
    }
  }

  /** Begins a removal by predicate. One that tests values cannot test those still being loaded. */
  @SuppressWarnings("NonAtomicVolatileUpdate")
  public void beginScan(boolean beatsAllLoads) {
    scans++;
    if (beatsAllLoads) {
      loadFloor = ++sequence;
    }
    for (int group = 0; group < GROUPS && bulkLoads.get() > 0; group++) {
      noteWrite(group); // Nor can any test the keys that a bulk loader will return unasked.
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate")
  public void endScan() {
    scans--;
  }

  /** Begins to note writes, for the entries that a bulk loader returns unasked. */
  public long beginBulkLoad() {
    if (writes.get() == null) {
      writes.compareAndSet(null, new AtomicLongArray(GROUPS));
    }
    bulkLoads.incrementAndGet();
    return lastBulkLoad.incrementAndGet();
  }

  public void endBulkLoad() {
    bulkLoads.decrementAndGet();
  }

  /** Notes an explicit change of a key, while the writer still keeps others out. */
  void noteWrite(int hash) {
    if (bulkLoads.get() > 0) {
      requireNonNull(writes.get())
          .accumulateAndGet(hash & (GROUPS - 1), lastBulkLoad.get(), Math::max);
    }
  }

  /** Returns whether a key with this hash may have been changed since that bulk load began. */
  public boolean wasWrittenDuring(long bulkLoad, int hash) {
    return requireNonNull(writes.get()).get(hash & (GROUPS - 1)) >= bulkLoad;
  }
}
