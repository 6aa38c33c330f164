package dev.latchkey.replay;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.report.Numbers;

/**
 * What a heap can replay, even if every key is distinct. Reading takes up to 31 bytes a request;
 * replaying takes 12, and up to 250 for each entry of the cache, key and policy history included.
 */
record Limits(int requests, int entries) {
  private static final double REQUESTS_PER_GIB = 25_000_000;
  private static final double ENTRIES_PER_GIB = 2_500_000;

  /** Keeps every index within an int. */
  private static final double MOST_GIB = 30;

  static Limits ofHeap(long bytes) {
    double gibibytes = Math.min(MOST_GIB, (double) bytes / (1 << 30));
    return new Limits((int) (gibibytes * REQUESTS_PER_GIB), (int) (gibibytes * ENTRIES_PER_GIB));
  }

  void checkRequests(String trace, int count) {
    if (count > requests) {
      throw refusal(
          trace, "it has more than " + Numbers.whole(requests) + " requests", "part of it");
    }
  }

  void checkSize(Trace trace, long size) {
    if (Math.min(size / trace.meanWeight(), trace.distinctKeys()) > entries) {
      throw refusal(
          trace.name(),
          "at size "
              + Numbers.whole(size)
              + " a cache would hold more than "
              + Numbers.whole(entries)
              + " entries",
          "a smaller size");
    }
  }

  private static Refusal refusal(String trace, String excess, String alternative) {
    return new Refusal(
        "%s: %s, the limit for this heap. Replay %s, or give a larger heap, as in JAVA_OPTS=-Xmx8g."
            .formatted(trace, excess, alternative));
  }
}
