package dev.latchkey.replay;

import java.util.ArrayList;
import java.util.List;

/**
 * Belady's policy, free to skip a key: when over its size it drops the key whose next request is
 * the furthest away, which may be the newcomer. No cache of that size can hit more often.
 *
 * <p>A kept key is represented by the position of its next request, so a request hits exactly if
 * its own position is in the set.
 */
final class Optimum {
  private Optimum() {}

  static int hits(Trace trace, int size) {
    Ints nextRequests = nextRequests(trace);
    var kept = new Positions(trace.length());
    int count = 0;
    int hits = 0;
    for (int request = 0; request < trace.length(); request++) {
      // Positions in the past stay in the set; they are smaller than any that counts.
      if (kept.contains(request)) {
        hits++;
        count--;
      }
      int next = nextRequests.get(request);
      if (next != 0) {
        kept.add(next);
        if (count == size) {
          kept.removeLargest();
        } else {
          count++;
        }
      }
    }
    return hits;
  }

  /** For each request, the position of the next one for its key, or 0 if there is none. */
  private static Ints nextRequests(Trace trace) {
    var next = new Ints();
    var seenAt = new Ints();
    for (int request = trace.length() - 1; request >= 0; request--) {
      next.set(request, seenAt.get(trace.number(request)));
      seenAt.set(trace.number(request), request);
    }
    return next;
  }

  /** A bit set under levels of summaries, in which a bit says that a word below is not zero. */
  private static final class Positions {
    private final List<long[]> levels = new ArrayList<>();

    Positions(int length) {
      int words = length;
      do {
        words = words / Long.SIZE + 1;
        levels.add(new long[words]);
      } while (words > 1);
    }

    boolean contains(int position) {
      return (levels.get(0)[position / Long.SIZE] & (1L << position)) != 0;
    }

    void add(int position) {
      for (long[] level : levels) {
        level[position / Long.SIZE] |= 1L << position;
        position /= Long.SIZE;
      }
    }

    void removeLargest() {
      int position = 0;
      for (int i = levels.size() - 1; i >= 0; i--) {
        position = position * Long.SIZE + 63 - Long.numberOfLeadingZeros(levels.get(i)[position]);
      }
      for (long[] level : levels) {
        level[position / Long.SIZE] &= ~(1L << position);
        position /= Long.SIZE;
        if (level[position] != 0) {
          return;
        }
      }
    }
  }
}
