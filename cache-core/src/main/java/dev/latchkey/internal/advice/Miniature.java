package dev.latchkey.internal.advice;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.EvictionPolicy;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A small model of a cache: the real eviction policy over entries that have a hash but no key. The
 * caller serialises all calls but {@link #find}.
 */
final class Miniature {
  /** What is known of a sampled key. Its value is the hash codes of its tags. */
  static final class Sample extends Node<Void, int[]> {
    private int weight;

    /** Nanoseconds from the last write to its deadline. */
    float lifetime;

    /** Read and moved without the lock too. At worst one lookup is misjudged. */
    long deadline;

    private Sample(int hash, int[] tags) {
      super(hash, null, tags);
    }

    @Override
    public int weight() {
      return weight;
    }

    boolean hasTag(int wanted) {
      for (int tag : requireNonNull(value())) {
        if (tag == wanted) {
          return true;
        }
      }
      return false;
    }
  }

  private static final int BUCKET_BITS = 10;
  private static final int BUCKETS = 1 << BUCKET_BITS;

  /**
   * Buckets cleared of expired entries before an eviction, since a real cache drops those first.
   */
  private static final int SWEEP = 16;

  /** One sampled entry stands for many, so it may fill only this share of the model. */
  private static final double MAX_SHARE = 1.0 / 8;

  /** Those of a real cache, scaled down about as its entries are. */
  private static final int EXTRA_GHOSTS = 160;

  private final @Nullable Sample[] buckets = new Sample[BUCKETS];
  private final EvictionPolicy<Void, int[]> policy;
  private final boolean timed;
  private double maximum;
  private double capacity;
  private long weight;
  private int size;
  private int swept;
  private double peak;

  Miniature(boolean timed, int seed) {
    this.timed = timed;
    policy = new EvictionPolicy<>(seed, EXTRA_GHOSTS);
  }

  /** Models a cache of this maximum on that share of its keys, from the next write on. */
  void scale(double maximum, double rate) {
    this.maximum = maximum;
    capacity = maximum * rate;
  }

  int size() {
    return size;
  }

  /** Returns the greatest share of its room that the model has needed, up to 1. */
  double peak() {
    return Math.min(1, peak);
  }

  /** Without the lock, it may overlook an entry or return one that has just left. */
  @Nullable Sample find(int hash) {
    Sample sample = buckets[bucket(hash)];
    while (sample != null && sample.hash != hash) {
      sample = (Sample) sample.next();
    }
    return sample;
  }

  /** Returns whether the key is present and has not expired, and counts that as use. */
  boolean hit(int hash, long now) {
    Sample sample = find(hash);
    if (sample == null || isExpired(sample, now)) {
      return false;
    }
    sample.touch();
    return true;
  }

  boolean holds(int hash, long now) {
    Sample sample = find(hash);
    return sample != null && !isExpired(sample, now);
  }

  void noteMiss(int hash) {
    policy.noteMiss(hash);
  }

  void put(int hash, int realWeight, int[] tags, float lifetime, long now) {
    if (realWeight > maximum) {
      remove(hash);
      return;
    }
    Sample present = find(hash);
    Sample sample = present == null ? new Sample(hash, tags) : present;
    weight -= sample.weight;
    sample.weight = (int) Math.min(realWeight, Math.max(1, capacity * MAX_SHARE));
    weight += sample.weight;
    sample.lifetime = lifetime;
    sample.deadline = now + (long) lifetime;
    if (present == null) {
      sample.setNext(buckets[bucket(hash)]);
      buckets[bucket(hash)] = sample;
      size++;
      policy.add(sample);
    } else {
      sample.setValue(tags);
      sample.touch();
    }
    for (int i = 0; timed && i < SWEEP && weight > capacity; i++) {
      removeIf(swept++ & (BUCKETS - 1), other -> isExpired(other, now));
    }
    peak = Math.max(peak, weight / Math.max(1, capacity));
    while (weight > capacity) {
      unlink((Sample) requireNonNull(policy.evict()));
    }
  }

  void remove(int hash) {
    removeIf(bucket(hash), sample -> sample.hash == hash);
  }

  void removeIf(Predicate<Sample> test) {
    for (int bucket = 0; size > 0 && bucket < BUCKETS; bucket++) {
      removeIf(bucket, test);
    }
  }

  private void removeIf(int bucket, Predicate<Sample> test) {
    for (Sample sample = buckets[bucket]; sample != null; ) {
      Sample next = (Sample) sample.next();
      if (test.test(sample)) {
        unlink(sample);
        policy.noteRemoval(sample);
      }
      sample = next;
    }
  }

  private void unlink(Sample sample) {
    Node<Void, int[]> before = requireNonNull(buckets[bucket(sample.hash)]);
    if (before == sample) {
      buckets[bucket(sample.hash)] = (Sample) sample.next();
    } else {
      while (before.next() != sample) {
        before = requireNonNull(before.next());
      }
      before.setNext(sample.next());
    }
    sample.setNext(null);
    sample.kill();
    weight -= sample.weight;
    size--;
  }

  private boolean isExpired(Sample sample, long now) {
    return timed && sample.deadline - now <= 0;
  }

  /** The multiplier is unrelated to the one that picks the sample. */
  private static int bucket(int hash) {
    return (hash * 0x85EBCA6B) >>> (Integer.SIZE - BUCKET_BITS);
  }
}
