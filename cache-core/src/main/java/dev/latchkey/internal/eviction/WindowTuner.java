package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/**
 * Sets the window's share of the entries by watching keys on the margin. If a candidate that was
 * turned away is soon used again, a larger window would have kept it. If a weak node of the main
 * area is, a larger window would have cost a hit. Comparing the two at the same time, rather than
 * comparing hit ratios over time, needs no count of hits and is not misled when the traffic
 * changes.
 *
 * <p>A <em>probe</em> watches one key until it is added again or another probe takes its place. It
 * is a {@code long}: from the top, 25 bits of the mixed hash, the node's mark, a flag for a miss,
 * and the node's slot in the main area or {@link MainArea#NOWHERE}.
 */
final class WindowTuner {
  /** Each area keeps enough of the entries to show that it deserves more. */
  private static final float MIN_SHARE = 0.002f;

  private static final float MAX_SHARE = 0.9f;

  /** What "soon" means: a probe's mean life, in turnovers (as many misses as there are entries). */
  private static final float PROBE_LIFE = 0.09f;

  /** How far the share moves in one turnover if all probes on one side are used. */
  private static final float GAIN = 3.2f;

  /** Steps for a use in the main area. In doubt, the small window is the cheaper mistake. */
  private static final float WEAK_NODE_USED = -1.25f;

  /** Up to this share, a busy main area is taken for a loop, in which a window can gain nothing. */
  private static final float LOOP_SHARE = 0.1f;

  /** Steps for a proven collision, which must outweigh the false returns that go unnoticed. */
  private static final int COLLISION = -8;

  private static final int PROBES_PER_SAMPLE = 2;
  private static final int MIN_PROBES = 4;
  private static final long MISSED = 1L << Integer.SIZE;
  private static final int MARK_SHIFT = Integer.SIZE + 1;
  private static final int MARK_MASK = (1 << Node.MARK_BITS) - 1;
  private static final int KEY_SHIFT = MARK_SHIFT + Node.MARK_BITS;

  private final Mixer mixer;
  private final Scores scores;
  private final MainArea<?, ?> main;
  private long[] probes = new long[1];
  private float share = MIN_SHARE;

  WindowTuner(Mixer mixer, Scores scores, MainArea<?, ?> main) {
    this.mixer = mixer;
    this.scores = scores;
    this.main = main;
  }

  float share() {
    return share;
  }

  void setShare(float share) {
    this.share = Math.max(MIN_SHARE, Math.min(MAX_SHARE, share));
  }

  /** Keeps as many probes as give each its life, at this many samples in a turnover. */
  void fit(int samples) {
    int length = Math.max(MIN_PROBES, (int) (PROBES_PER_SAMPLE * PROBE_LIFE * samples));
    if (length > probes.length + probes.length / 4 || length < probes.length - probes.length / 3) {
      try {
        probes = new long[length];
      } catch (OutOfMemoryError e) {
        // The old probes still serve.
      }
    }
  }

  /** Watches a node in a slot of the main area, or a rejected one, which is in none. */
  void watch(Node<?, ?> node, int slot) {
    long mixed = mixer.mix(node.hash);
    int index = index(mixed, probes);
    if (wasUsed(probes[index])) {
      learn(probes[index]);
    }
    probes[index] =
        mixed >>> KEY_SHIFT << KEY_SHIFT
            | (long) node.mark() << MARK_SHIFT
            | Integer.toUnsignedLong(slot);
  }

  /**
   * Flags the key's probe, if it has one. Needs no lock: a race can at worst bring back a probe or
   * lose one, and no probe is trusted to name a slot that exists.
   */
  void noteMiss(int hash) {
    long[] seen = probes;
    long mixed = mixer.mix(hash);
    int index = index(mixed, seen);
    long probe = seen[index];
    if (matches(probe, mixed) && (probe & MISSED) == 0) {
      seen[index] = probe | MISSED;
    }
  }

  void noteArrival(int hash) {
    long mixed = mixer.mix(hash);
    int index = index(mixed, probes);
    long probe = probes[index];
    if (matches(probe, mixed)) {
      probes[index] = 0;
      if (resident(probe) == null) {
        learn(probe);
      } else {
        // The watched key never left, so this is another with its hash, and so may be those that
        // seem to return. Lean towards the main area, where only real hits count.
        move(COLLISION);
      }
    }
  }

  private boolean wasUsed(long probe) {
    Node<?, ?> node = resident(probe);
    if (node == null) {
      return (probe & MISSED) != 0;
    }
    // The hand may have turned its hits into score since, or only have renewed a faded mark.
    boolean marked = node.mark() != ((probe >>> MARK_SHIFT) & MARK_MASK);
    return node.hits() > 0 || (marked && scores.of(node) > Scores.MIN);
  }

  /** Returns the watched node, if it is still live in its slot. */
  private @Nullable Node<?, ?> resident(long probe) {
    int slot = (int) probe;
    Node<?, ?> node = slot < 0 || slot >= main.size() ? null : main.get(slot);
    return node != null && node.isLive() && matches(probe, mixer.mix(node.hash)) ? node : null;
  }

  private void learn(long probe) {
    if ((int) probe != MainArea.NOWHERE) {
      move(WEAK_NODE_USED);
    } else if (share > LOOP_SHARE || !main.isBusy()) {
      move(1);
    }
  }

  private void move(float steps) {
    setShare(share + steps * GAIN * PROBES_PER_SAMPLE * PROBE_LIFE / probes.length);
  }

  private static boolean matches(long probe, long mixed) {
    return (probe ^ mixed) >>> KEY_SHIFT == 0;
  }

  private static int index(long mixed, long[] probes) {
    return (int) ((Integer.toUnsignedLong((int) mixed) * probes.length) >>> Integer.SIZE);
  }
}
