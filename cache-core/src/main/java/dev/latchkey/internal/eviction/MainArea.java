package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/**
 * The entries that have left the window: nodes in no order, and a hand that goes round them as in
 * CLOCK. Each {@link #scan} looks at a few nodes, turns their hits into score, and names the
 * weakest as the <em>victim</em>. A newcomer takes its victim's slot, so an eviction stores one
 * reference and moves nothing.
 */
final class MainArea<K, V> extends NodeQueue<K, V> {
  /** Stands for no slot. */
  static final int NOWHERE = -1;

  /** Nodes in one scan. More find a slightly better victim, for a cache miss each. */
  private static final int SCAN_LENGTH = 5;

  /** A node that was hit since the hand last passed ranks as if used four times as often. */
  private static final int HIT_BONUS = 2 * Scores.TICKS_PER_HALVING;

  /** The most that weight counts for in a contest, so that any key can get in by being used. */
  private static final int MAX_HANDICAP = 3 * Scores.TICKS_PER_HALVING;

  /** The score of a victim up to which time passes at its usual pace. */
  private static final int PROVEN = 2;

  private static final int MAX_DOUBLINGS = 3;

  /** For how long candidates are compared with one admitted node: some hundreds of misses. */
  private static final int SCANS_PER_WITNESS = 64;

  /** The score of a dead node, which every candidate beats. */
  private static final int DEAD = -1000;

  // The parts of a rating.
  private static final int TURN_SHIFT = 12;
  private static final int RANK_SHIFT = TURN_SHIFT + 3;
  private static final int SCORE_MASK = (1 << (TURN_SHIFT - 1)) - 1;
  private static final int TURN_MASK = (1 << (RANK_SHIFT - TURN_SHIFT)) - 1;
  private static final int UNRATED = Integer.MAX_VALUE;

  private final Scores scores;
  private int hand;
  private float partialTick;
  private float meanWeight;
  private boolean busy;

  /** A node that was admitted lately, and its hash, which spares reading the node. */
  private @Nullable Node<K, V> admitted;

  private int admittedHash;

  /** Scans left for which scores are in doubt, since keys were seen to share a hash. */
  private int doubt;

  // The two weakest nodes of the last scan. The victim's figures outlast it, as an estimate of what
  // the next candidate has to beat.
  private int victim = NOWHERE;

  private int victimScore;
  private int victimCost;
  private int runnerUp = NOWHERE;

  MainArea(Scores scores) {
    this.scores = scores;
  }

  /** Returns about the mean weight of the nodes, or 0 before the first scan. */
  float meanWeight() {
    return meanWeight;
  }

  /**
   * Lets scores fade. Time passes only beside a scan, so the hand renews marks before they wrap.
   */
  void passTime(float ticks) {
    // If even victims have been used several times, old uses count for too long: new keys would
    // need as many misses to get in. Time then runs twice as fast for every 1.4 times the uses.
    int doublings = doubt > 0 ? 0 : (victimScore - PROVEN) / (Scores.TICKS_PER_HALVING / 2);
    doubt = Math.max(0, doubt - 1);
    if (hand % SCANS_PER_WITNESS == 0 || hand >= stride()) {
      admitted = null;
    }
    partialTick += ticks * (1 << Math.max(0, Math.min(MAX_DOUBLINGS, doublings)));
    if (partialTick >= 1) {
      scores.advance((int) partialTick);
      partialTick %= 1;
    }
  }

  /**
   * Looks for keys that share a hash. They pool their ghost's score, so a flood of them would make
   * every victim look proven, and hurry time for the honest keys too.
   */
  void noteCandidate(int hash) {
    if (hash == admittedHash && admitted != null && admitted.isLive()) {
      doubt = size();
    }
  }

  /** Returns whether even the hand's weakest node had been hit, as in a loop: none is to spare. */
  boolean isBusy() {
    return busy;
  }

  /** Returns whether a key with this score and weight deserves the victim's slot. */
  boolean admits(int score, int weight) {
    int cost = Scores.cost(weight);
    if (!beatsVictim(score, cost)) {
      return false;
    }
    findVictim();
    return beatsVictim(score, cost);
  }

  /** Puts a node that has just been admitted in the victim's slot. Returns the victim. */
  Node<K, V> replaceVictim(Node<K, V> node) {
    Node<K, V> loser = get(victim);
    set(victim, node);
    if (admitted == null) {
      admitted = node;
      admittedHash = node.hash;
    }
    victim = NOWHERE;
    return loser;
  }

  /** Removes the victim, which may be dead. The area must not be empty. */
  Node<K, V> removeVictim() {
    findVictim();
    return remove(victim);
  }

  /** Removes a node by moving the last one into its slot. */
  Node<K, V> remove(int slot) {
    Node<K, V> node = get(slot);
    set(slot, get(size() - 1));
    removeLast();
    victim = NOWHERE;
    return node;
  }

  /** Moves the hand to a place chosen by 32 random bits. */
  void jump(int random) {
    hand = Integer.remainderUnsigned(random, stride());
  }

  /**
   * Chooses a new victim among the hand's next nodes and the weakest that is left of the last scan.
   * The area must not be empty.
   *
   * @return the slot of the weakest of the hand's nodes alone, which is a fair sample of the margin
   */
  int scan() {
    int carried = victim == NOWHERE ? runnerUp : victim;
    // The nodes lie far apart, since neighbours came together and tend to be used together.
    int stride = stride();
    int first = hand < stride ? hand : 0;
    hand = first + 1;
    int lowest = UNRATED;
    int second = UNRATED;
    for (int slot = first, turn = 0; slot < size(); slot += stride, turn++) {
      int rating = rate(get(slot), turn);
      second = Math.min(second, Math.max(lowest, rating));
      lowest = Math.min(lowest, rating);
      carried = carried == slot ? NOWHERE : carried;
    }
    int weakest = first + turnOf(lowest) * stride;
    busy = (lowest & 1) != 0;
    meanWeight += (get(first).weight() - meanWeight) * (meanWeight == 0 ? 1 : 1f / 16);
    if (carried != NOWHERE && carried < size()) {
      int rating = rate(get(carried), SCAN_LENGTH);
      second = Math.min(second, Math.max(lowest, rating));
      lowest = Math.min(lowest, rating);
    }
    victim = turnOf(lowest) == SCAN_LENGTH ? carried : first + turnOf(lowest) * stride;
    runnerUp =
        second == UNRATED
            ? NOWHERE
            : turnOf(second) == SCAN_LENGTH ? carried : first + turnOf(second) * stride;
    victimScore = ((lowest >> 1) & SCORE_MASK) + DEAD;
    victimCost = victimScore + (lowest & 1) * HIT_BONUS - (lowest >> RANK_SHIFT);
    return weakest;
  }

  private static int turnOf(int rating) {
    return (rating >> TURN_SHIFT) & TURN_MASK;
  }

  private int stride() {
    return (size() - 1) / SCAN_LENGTH + 1;
  }

  private void findVictim() {
    if (victim == NOWHERE || get(victim).hits() > 0) {
      scan();
    }
  }

  private boolean beatsVictim(int score, int cost) {
    return score - Math.max(-MAX_HANDICAP, Math.min(MAX_HANDICAP, cost - victimCost)) > victimScore;
  }

  /**
   * Turns a node's hits into score, and returns its <em>rating</em>: from the top, its rank, its
   * turn in the scan, its score, and whether it was hit. The lowest rating is the weakest node's,
   * so finding that takes no branch, which a processor could not predict.
   */
  private int rate(Node<K, V> node, int turn) {
    int hits = node.hits();
    int score = Scores.plus(scores.of(node), hits);
    scores.set(node, score);
    score = node.isLive() ? score : DEAD;
    int wasHit = Math.min(hits, 1);
    int rank = score - Scores.cost(node.weight()) + wasHit * HIT_BONUS;
    return rank << RANK_SHIFT | turn << TURN_SHIFT | (score - DEAD) << 1 | wasHit;
  }
}
