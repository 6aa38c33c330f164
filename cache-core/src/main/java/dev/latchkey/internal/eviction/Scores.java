package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;

/**
 * A key's <em>score</em>: its count of accesses, each fading by half in every half-life, on a
 * logarithmic scale. One access just now scores 0, two score {@link #TICKS_PER_HALVING}, and every
 * score falls by one with each tick of time.
 *
 * <p>A score is stored as a <em>mark</em>, the low bits of score plus time, so all scores fade at
 * once and nothing needs ageing. A mark left alone for too long wraps round and overrates its key
 * for a while; whoever holds marks renews them well before that.
 */
final class Scores {
  /** Makes a step 12%: as fine as a node's six bits allow for the range below. */
  static final int TICKS_PER_HALVING = 6;

  /** The score of a key accessed once, just now. */
  static final int ONE_ACCESS = 0;

  /** Sixteen accesses. Beyond that, one more is lost in the rounding. */
  static final int MAX = 24;

  /** A sixteenth of an access. The 15 marks left below it are the slack against wrapping. */
  static final int MIN = -24;

  /** The score of a key of which nothing is known. */
  static final int NONE = MIN - 1;

  private static final int COUNTS = Node.MAX_HITS + 1;
  private static final byte[] AFTER_ACCESSES = tabulateAccesses();

  private int now;

  void advance(int ticks) {
    now += ticks;
  }

  /** Returns the score after further accesses, at most {@link Node#MAX_HITS}. */
  static int plus(int score, int accesses) {
    return AFTER_ACCESSES[(score - NONE) * COUNTS + accesses];
  }

  /**
   * Returns what a weight takes off a score, plus a constant: two ticks for each doubling, so eight
   * times the weight needs twice the use. More would gain hits, but lose hits by weight.
   */
  static int cost(int weight) {
    // A float's exponent and the first bit of its fraction are about twice its logarithm.
    return Float.floatToRawIntBits((float) weight) >> 22;
  }

  int toMark(int score) {
    return now + score;
  }

  /** Reads the low {@code bits} of a mark. The result is below {@link #MIN} if it has faded. */
  int fromMark(int mark, int bits) {
    return MAX - ((now + MAX - mark) & ((1 << bits) - 1));
  }

  /** Returns a node's score, without the hits that it still holds. */
  int of(Node<?, ?> node) {
    return Math.max(MIN, fromMark(node.mark(), Node.MARK_BITS));
  }

  /** Returns a node's score, as if the hits that it holds had come just now. */
  int withHits(Node<?, ?> node) {
    return plus(of(node), node.hits());
  }

  /** Sets a node's score and clears its hits. */
  void set(Node<?, ?> node, int score) {
    node.setMark(toMark(score));
  }

  private static byte[] tabulateAccesses() {
    byte[] table = new byte[(MAX - NONE + 1) * COUNTS];
    for (int first = NONE; first <= MAX; first++) {
      for (int accesses = 0, score = first;
          accesses < COUNTS;
          accesses++, score = afterAccess(score)) {
        table[(first - NONE) * COUNTS + accesses] = (byte) score;
      }
    }
    return table;
  }

  private static int afterAccess(int score) {
    double count = (score == NONE ? 0 : Math.pow(2, (double) score / TICKS_PER_HALVING)) + 1;
    return (int) Math.min(MAX, Math.round(TICKS_PER_HALVING * Math.log(count) / Math.log(2)));
  }
}
