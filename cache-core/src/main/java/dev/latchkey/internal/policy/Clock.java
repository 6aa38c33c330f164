package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;

/**
 * The main area: nodes in no order, and a hand that goes round them. Each {@link #scan} moves the
 * hand over a few nodes, turns their hits into score, and names the weakest as the <em>victim</em>.
 * A newcomer takes its victim's slot, so an eviction stores one reference and moves nothing.
 */
final class Clock<K, V> extends Slots<K, V> {
  /** Nodes in one scan. More find a slightly better victim, for a cache miss each. */
  static final int SCAN_LENGTH = 6;

  /** Stands for no slot. */
  static final int NOWHERE = -1;

  /** Ranks a node that was hit since the hand last passed above all that were not. */
  private static final int HIT_BONUS = Scores.MAX - Scores.NONE;

  private final Scores scores;
  private final Tuner tuner;
  private int hand;
  private int victim = NOWHERE;
  private int spared = NOWHERE;
  private int victimRank;
  private boolean scanned;

  Clock(Scores scores, Tuner tuner) {
    this.scores = scores;
    this.tuner = tuner;
  }

  /** Returns the slot of the last scan's victim, unless that has been taken or moved since. */
  int victim() {
    return victim;
  }

  /** Returns the slot of the last scan's best node that had no hits, if there was one. */
  int spared() {
    return spared;
  }

  /** Returns the score of the last scan's victim: an estimate of what a newcomer has to beat. */
  int threshold() {
    return isBusy() ? victimRank - HIT_BONUS : victimRank;
  }

  /** Returns whether every node of the last scan had been hit, so that none deserves to go. */
  boolean isBusy() {
    return victimRank > Scores.MAX;
  }

  /** Scans, unless there has been a scan since the last call. */
  void keepMoving() {
    if (!scanned) {
      scan();
    }
    scanned = false;
  }

  /** Returns the victim, after a new scan if need be. It may be dead. */
  Node<K, V> findVictim() {
    if (victim == NOWHERE || get(victim).hits() > 0) {
      scan();
    }
    return get(victim);
  }

  void replaceVictim(Node<K, V> node) {
    set(victim, node);
    victim = NOWHERE;
  }

  /** Removes a node by moving the last one into its slot. */
  void remove(int slot) {
    Node<K, V> last = removeLast();
    if (slot < size()) {
      set(slot, last);
    }
    victim = NOWHERE;
    spared = NOWHERE;
  }

  /** Moves the hand to a slot chosen by 32 random bits. */
  void jump(int random) {
    hand = (int) ((Integer.toUnsignedLong(random) * size()) >>> Integer.SIZE);
  }

  /** Returns some bits of the nodes that the next two scans will meet. */
  int peekAhead() {
    int sum = 0;
    int count = Math.min(2 * SCAN_LENGTH, size() - hand);
    for (int i = 0; i < count; i++) {
      sum += get(hand + i).hits();
    }
    return sum;
  }

  /** Chooses a new victim: a dead node if it meets one. The clock must not be empty. */
  void scan() {
    int lowest = Integer.MAX_VALUE;
    int highest = Integer.MIN_VALUE;
    spared = NOWHERE;
    for (int left = Math.min(SCAN_LENGTH, size()); left > 0; left--) {
      int slot = hand < size() ? hand : 0;
      hand = slot + 1;
      Node<K, V> node = get(slot);
      int hits = node.hits();
      int rank = Scores.plus(scores.of(node), hits);
      scores.set(node, rank);
      if (!node.isLive()) {
        rank = Scores.NONE;
      } else if (hits > 0) {
        tuner.noteHit(node.hash);
        rank += HIT_BONUS;
      } else if (rank > highest) {
        highest = rank;
        spared = slot;
      }
      if (rank < lowest) {
        lowest = rank;
        victim = slot;
      }
    }
    victimRank = lowest;
    scanned = true;
    tuner.setBusy(isBusy());
  }
}
