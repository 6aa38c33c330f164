package dev.latchkey.stress.scale;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.stress.Fork;
import dev.latchkey.stress.Internals;
import java.lang.management.ManagementFactory;
import java.time.Duration;

/** Fills a cache with one million entries and another with ten, and compares their costs. */
final class Growth {
  private static final int MILLION = 1_000_000;

  /** The tables are 48% and 60% full, and other arrays round up likewise. */
  private static final double TOLERANCE = 1.2;

  private static long keyCalls;

  /** Hashes are scattered, so that they collide as real ones do. */
  private record Key(int id) {
    @Override
    public boolean equals(Object other) {
      keyCalls++;
      return other instanceof Key key && key.id == id;
    }

    @Override
    public int hashCode() {
      keyCalls++;
      long mixed = id * 0x9E3779B97F4A7C15L;
      return (int) (((mixed ^ (mixed >>> 29)) * 0xBF58476D1CE4E5B9L) >>> 32);
    }
  }

  /** Each for one entry or operation. The bytes include the key's 16. */
  private record Costs(double bytesKept, double bytesAllocated, double keyCalls, double nodes) {}

  private Growth() {}

  /** Takes "true" to have the entries expire as well. */
  public static void main(String[] arguments) {
    boolean expiring = Boolean.parseBoolean(arguments[0]);
    Costs small = measure(MILLION, expiring);
    Costs large = measure(10 * MILLION, expiring);
    assertThat(large.bytesKept).as("bytes kept").isBetween(48.0, TOLERANCE * small.bytesKept);
    assertThat(large.bytesAllocated).as("allocated").isLessThan(TOLERANCE * small.bytesAllocated);
    assertThat(large.keyCalls).as("calls of keys").isLessThan(TOLERANCE * small.keyCalls);
    assertThat(large.nodes).as("nodes visited").isBetween(1.0, TOLERANCE * small.nodes);
  }

  /** Fills the cache, and then has a tenth as many inserts evict. */
  private static Costs measure(int entries, boolean expiring) {
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long heap = Fork.liveHeap();
    long allocated = threads.getCurrentThreadAllocatedBytes();
    keyCalls = 0;

    var builder = Latchkey.newBuilder().maximumSize(entries);
    Cache<Key, Boolean> cache =
        (expiring ? builder.expireAfterWrite(Duration.ofDays(1)) : builder).build();
    int inserts = entries + entries / 10;
    for (int id = 0; id < inserts; id++) {
      cache.put(new Key(id), true);
    }
    cache.cleanUp();
    allocated = threads.getCurrentThreadAllocatedBytes() - allocated;

    Costs costs =
        new Costs(
            (double) (Fork.liveHeap() - heap) / entries,
            (double) allocated / inserts,
            (double) keyCalls / inserts,
            Internals.nodesPerHit(cache));
    assertThat(cache.estimatedSize()).isEqualTo(entries);
    System.out.printf(
        "%,10d entries: %.1f bytes kept each; an insert allocates %.1f bytes and makes %.2f calls"
            + " of keys; a hit visits %.2f nodes%n",
        entries, costs.bytesKept, costs.bytesAllocated, costs.keyCalls, costs.nodes);
    return costs;
  }
}
