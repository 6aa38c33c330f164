package dev.latchkey.testing;

import java.lang.management.ManagementFactory;
import java.lang.management.MemoryType;

/** Measures memory. */
public final class Heap {
  private static final com.sun.management.ThreadMXBean THREADS =
      (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();

  private Heap() {}

  /** Returns the bytes that this thread allocates in the work. */
  public static long allocatedBy(Runnable work) {
    long before = THREADS.getCurrentThreadAllocatedBytes();
    work.run();
    return THREADS.getCurrentThreadAllocatedBytes() - before;
  }

  /** Returns by how many bytes the work makes the reachable heap grow, to about a megabyte. */
  public static long keptBy(Runnable work) {
    long before = live();
    work.run();
    return live() - before;
  }

  private static long live() {
    System.gc();
    // As of the collection's end: the present usage includes whole allocation buffers.
    return ManagementFactory.getMemoryPoolMXBeans().stream()
        .filter(pool -> pool.getType() == MemoryType.HEAP)
        .mapToLong(pool -> pool.getCollectionUsage().getUsed())
        .sum();
  }
}
