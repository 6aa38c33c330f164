package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.EvictionPolicy;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.tasks.Deferred;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The one eviction policy of a cache, for all its writers. It has a lock of its own, which is never
 * held while a key is called or the table is changed.
 *
 * <p>In a larger cache, writers go through {@link PolicyBuffer}s, each of which stays with one core
 * and trades with the policy a batch at a time. A victim in a buffer is still an entry like any
 * other, so the bound stays exact. But buffers keep entries from the policy's view, so together
 * they hold about one in {@value #ENTRIES_PER_BUFFERED}, and a small cache has none.
 *
 * <p>Every live node that is not pinned is in one place: in the policy, in a buffer, or with a
 * writer, as its {@link Arrival} or its victim. Lock order: segments, a buffer, the policy.
 */
final class SharedPolicy<K, V> {
  private static final int ENTRIES_PER_BUFFERED = 256;

  /** Twice the processors, so that a writer finds one free although others have lost their core. */
  private static final int BUFFERS =
      Math.min(64, Integer.highestOneBit(4 * Runtime.getRuntime().availableProcessors() - 1));

  /** Threads are told apart by this many low values of their ids. */
  private static final int THREADS = 64;

  private final PolicyLock lock = new PolicyLock();
  private final EvictionPolicy<K, V> policy =
      new EvictionPolicy<>(ThreadLocalRandom.current().nextInt());

  /** The batch whatever the size, or 0. */
  private final int fixedBatch;

  /** The nodes in one trade, or 0 for no buffers. It is set after the next two fields. */
  private volatile int batch;

  private List<PolicyBuffer<K, V>> buffers = List.of();

  /** The buffer that each thread found free last. A race only makes it look further. */
  private byte[] lastFree = {};

  /** Whether the buffers have gone out of use, and may still hold nodes. */
  private volatile boolean abandoned;

  SharedPolicy(int fixedBatch) {
    this.fixedBatch = fixedBatch;
  }

  /** Throws if there may be no memory to take in another node. Call it before linking that. */
  void reserve() {
    if (!policy.hasReserve()) {
      lock.lock();
      try {
        policy.reserve();
      } finally {
        lock.unlock();
      }
    }
  }

  /**
   * Takes in a new node, if one is given, and returns a victim if one is needed and there is any.
   * Only the second step can fail. The victim may have died, and the caller must evict it or {@link
   * #putBack}.
   */
  @Nullable Node<K, V> exchange(@Nullable Node<K, V> arrival, boolean needsVictim) {
    PolicyBuffer<K, V> buffer = lockBuffer();
    if (buffer == null) {
      lock.lock();
      try {
        if (arrival != null) {
          policy.add(arrival);
          lock.count(1);
        }
        return needsVictim ? policy.evict() : null;
      } finally {
        unlock();
      }
    }
    try {
      if (arrival != null) {
        buffer.addArrival(arrival);
      }
      if ((needsVictim && !buffer.askForVictim()) || buffer.isFull(batch)) {
        trade(buffer);
      }
      return needsVictim ? buffer.takeVictim() : null;
    } finally {
      buffer.unlock();
    }
  }

  /** Takes back a victim that is not to be evicted after all, or has died. Never throws. */
  void putBack(Node<K, V> victim) {
    lock.lock();
    try {
      policy.putBack(victim);
    } finally {
      unlock();
    }
  }

  /** Notes that a node has died that was not a victim of the caller's. Never throws. */
  void noteRemoval(Node<K, V> node) {
    PolicyBuffer<K, V> buffer = lockBuffer();
    if (buffer == null) {
      lock.lock();
      try {
        policy.noteRemoval(node);
      } finally {
        unlock();
      }
      return;
    }
    try {
      buffer.addRemoval(node);
      if (buffer.isFull(batch)) {
        trade(buffer);
      }
    } catch (OutOfMemoryError e) {
      // The buffer has handed everything over, and only got too few victims.
    } finally {
      buffer.unlock();
    }
  }

  /** Notes a miss that stores nothing. Takes no lock. */
  void noteMiss(int hash) {
    policy.noteMiss(hash);
  }

  /** See {@link EvictionPolicy#heat}. Takes no lock. */
  int heat(Node<K, V> node) {
    return policy.heat(node);
  }

  /**
   * Ends a writer's dealings with the policy, and returns what it should do last, if anything.
   * Never throws.
   */
  @Nullable Deferred leave() {
    try {
      if (abandoned) {
        abandoned = false;
        emptyBuffers();
      }
      return lock.pauseAfterWrite();
    } catch (OutOfMemoryError e) {
      return null; // It can do without a pause.
    }
  }

  /** Gives the policy all that is in the buffers, and returns it for a test's checks. */
  EvictionPolicy<K, V> emptyBuffers() {
    lock.lock();
    List<PolicyBuffer<K, V>> all = buffers;
    lock.unlock();
    for (int i = 0; i < all.size(); i++) {
      PolicyBuffer<K, V> buffer = all.get(i);
      buffer.lock();
      lock.lock();
      try {
        buffer.empty(policy);
      } finally {
        unlock();
        buffer.unlock();
      }
    }
    return policy;
  }

  /** Returns a buffer that is not full, locked; or null if none is in use or free. */
  private @Nullable PolicyBuffer<K, V> lockBuffer() {
    if (batch == 0) {
      return null;
    }
    int thread = (int) ThreadIds.currentId() & (THREADS - 1);
    int first = lastFree[thread];
    for (int i = 0; i < BUFFERS; i++) {
      int index = (first + i) & (BUFFERS - 1);
      PolicyBuffer<K, V> buffer = buffers.get(index);
      if (buffer.tryLock()) {
        if (i > 0) {
          lastFree[thread] = (byte) index;
        }
        return buffer;
      }
    }
    return null;
  }

  /** If the buffers have just gone out of use, this leaves nothing in it but the next victim. */
  private void trade(PolicyBuffer<K, V> buffer) {
    lock.lock();
    try {
      lock.count(buffer.arrivals());
      buffer.trade(policy, Math.max(1, batch));
    } finally {
      unlock();
    }
  }

  /** Suits the batch to the size, and unlocks. */
  private void unlock() {
    try {
      int fits = Math.min(PolicyBuffer.CAPACITY, policy.size() / (BUFFERS * ENTRIES_PER_BUFFERED));
      int next = fixedBatch > 0 ? fixedBatch : fits > 1 ? fits : 0;
      if (next != batch) {
        setBatch(next);
      }
    } catch (OutOfMemoryError e) {
      // It works without buffers too.
    } finally {
      lock.unlock();
    }
  }

  private void setBatch(int next) {
    if (buffers.isEmpty()) {
      lastFree = new byte[THREADS];
      buffers = Stream.generate(PolicyBuffer<K, V>::new).limit(BUFFERS).toList();
    }
    batch = next;
    abandoned = next == 0;
  }
}
