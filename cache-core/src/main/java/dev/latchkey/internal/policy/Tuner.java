package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/**
 * Sets the window's share and the half-life of scores by watching a few keys on the margin of the
 * policy's decisions, and seeing which are used again soon. Comparing them at the same time, rather
 * than comparing hit ratios over time, needs no count of hits and is not misled when the workload
 * changes.
 *
 * <p>A <em>probe</em> is one {@code long}: 29 bits of the mixed hash, its kind, and the node's slot
 * in the clock. It lasts until its key is used or another probe takes its place.
 */
final class Tuner {
  /** What became of a watched key, and how its next use moves the two settings. */
  enum Kind {
    /** Turned away on its first visit: a larger window would have kept it. */
    STRANGER(1, 0),
    /** Turned away again. It counts for less, as its score may yet win it a place. */
    ACQUAINTANCE(0.5f, 0),
    /** The weakest of a scan: a larger window would cost its place, and its score misled. */
    VICTIM(-0.8f, -1.3f),
    /** The weakest of a scan with no other idle node to compare its score with. */
    SOLE_VICTIM(-0.8f, 0),
    /** The strongest idle node of a scan: its old accesses did foretell a new one. */
    SPARED(0, 1);

    private static final Kind[] ALL = values();

    final float window;
    final float halfLife;

    Kind(float window, float halfLife) {
      this.window = window;
      this.halfLife = halfLife;
    }
  }

  /** Shares of the entries. Each area keeps enough of them to show that it deserves more. */
  static final float MIN_WINDOW = 0.01f;

  static final float MAX_WINDOW = 0.9f;

  /** Half-lives, in <em>turnovers</em>: as many misses as the shard has entries. */
  static final float MIN_HALF_LIFE = 1f;

  static final float MAX_HALF_LIFE = 16f;

  private static final float FIRST_HALF_LIFE = 4f;

  /** What "soon" means: a probe's mean life, in turnovers. */
  private static final float PROBE_LIFE = 0.125f;

  /** How far a setting moves in one turnover if all probes of a kind are used. */
  private static final float GAIN = 3f;

  /** A proven collision must outweigh the false returns that the other probes cannot tell apart. */
  private static final float COLLISION_WINDOW = -0.5f;

  private static final float COLLISION_HALF_LIFE = 8f;

  private static final int PROBES_PER_SAMPLE = 3;
  private static final int MIN_PROBES = 4;
  private static final int MAX_PROBES = 128;
  private static final int KIND_SHIFT = Integer.SIZE;
  private static final int KIND_MASK = 7;
  private static final int KEY_SHIFT = KIND_SHIFT + 3;

  private final Mixer mixer;
  private long[] probes = new long[0];
  private float windowShare = MIN_WINDOW;
  private float halfLife = FIRST_HALF_LIFE;
  private float step;
  private boolean busy;

  Tuner(Mixer mixer) {
    this.mixer = mixer;
  }

  float windowShare() {
    return windowShare;
  }

  float halfLife() {
    return halfLife;
  }

  /** Watches the nodes of the clock's latest scan. Returns the misses until the next sample. */
  int sample(Clock<?, ?> clock, int entries) {
    float wanted = PROBES_PER_SAMPLE * PROBE_LIFE * entries;
    int length = (int) Math.max(MIN_PROBES, Math.min(MAX_PROBES, wanted));
    if (length > probes.length + probes.length / 4 || length < probes.length / 2) {
      probes = new long[length];
    }
    int interval = Math.max(1, Math.round(wanted / probes.length));
    step = GAIN * interval / entries;

    int victim = clock.victim();
    int spared = clock.spared();
    boolean sole = spared == victim || spared == Clock.NOWHERE;
    watch(sole ? Kind.SOLE_VICTIM : Kind.VICTIM, clock.get(victim).hash, victim, clock);
    if (!sole) {
      watch(Kind.SPARED, clock.get(spared).hash, spared, clock);
    }
    return interval;
  }

  /** Watches a key that was turned away. */
  void watchRejected(int hash, boolean known, Clock<?, ?> clock) {
    watch(known ? Kind.ACQUAINTANCE : Kind.STRANGER, hash, Clock.NOWHERE, clock);
  }

  /**
   * Notes that a sampled candidate was found in the history, which has {@code recordsPerEntry}.
   * Keys outside the cache are coming back, so those inside should not rest on old scores.
   */
  void noteReturn(float recordsPerEntry) {
    move(0, -PROBE_LIFE / recordsPerEntry);
  }

  void setBusy(boolean busy) {
    if (this.busy != busy) {
      this.busy = busy;
    }
  }

  /** Notes that a key was used. Without the lock, at worst a lesson is lost or doubled. */
  void noteHit(int hash) {
    long probe = take(hash);
    if (probe != 0) {
      learn(probe);
    }
  }

  /** Notes that a key was added. */
  void noteArrival(int hash, Clock<?, ?> clock) {
    long probe = take(hash);
    if (probe == 0) {
      return;
    }
    Node<?, ?> watched = resident(probe, clock);
    if (watched != null && watched.isLive() && watched.hash == hash) {
      // The watched key never left, so this is another with its hash, and so may be those that
      // seem to return. Lean towards what cannot be borrowed: hits, counted over a long time.
      move(COLLISION_WINDOW, COLLISION_HALF_LIFE);
    } else {
      learn(probe);
    }
  }

  void checkInvariants() {
    if (!(windowShare >= MIN_WINDOW && windowShare <= MAX_WINDOW)
        || !(halfLife >= MIN_HALF_LIFE && halfLife <= MAX_HALF_LIFE)) {
      throw new IllegalStateException("window " + windowShare + ", half-life " + halfLife);
    }
  }

  /** Removes and returns the probe that watches this hash, or returns 0. */
  private long take(int hash) {
    long[] probes = this.probes; // Read once, since a miss comes without the lock.
    if (probes.length == 0) {
      return 0;
    }
    long mixed = mixer.mix(hash);
    int index = index(mixed, probes);
    long probe = probes[index];
    if (!matches(probe, mixed)) {
      return 0;
    }
    probes[index] = 0;
    return probe;
  }

  /** Returns the node now in the probe's slot, which need not be the watched one. */
  private static @Nullable Node<?, ?> resident(long probe, Clock<?, ?> clock) {
    int slot = (int) probe;
    return slot == Clock.NOWHERE || slot >= clock.size() ? null : clock.get(slot);
  }

  @SuppressWarnings("EnumOrdinal") // Packed into a probe, which never leaves this class.
  private void watch(Kind kind, int hash, int slot, Clock<?, ?> clock) {
    long mixed = mixer.mix(hash);
    int index = index(mixed, probes);
    long old = probes[index];
    // The hand may not have come by during the old probe's life, so look for hits now.
    Node<?, ?> node = old == 0 ? null : resident(old, clock);
    if (node != null && node.hits() > 0 && matches(old, mixer.mix(node.hash))) {
      learn(old);
    }
    probes[index] =
        mixed >>> KEY_SHIFT << KEY_SHIFT
            | (long) kind.ordinal() << KIND_SHIFT
            | Integer.toUnsignedLong(slot);
  }

  private void learn(long probe) {
    Kind kind = Kind.ALL[(int) (probe >>> KIND_SHIFT) & KIND_MASK];
    // While all of the main area is in use, as in a loop, a larger window can gain nothing.
    if (kind.window <= 0 || !busy) {
      move(kind.window, kind.halfLife);
    }
  }

  private void move(float window, float life) {
    windowShare = Math.max(MIN_WINDOW, Math.min(MAX_WINDOW, windowShare + window * step));
    float scaled = halfLife * (float) Math.exp(life * step);
    halfLife = Math.max(MIN_HALF_LIFE, Math.min(MAX_HALF_LIFE, scaled));
  }

  private static boolean matches(long probe, long mixed) {
    return (probe ^ mixed) >>> KEY_SHIFT == 0;
  }

  private static int index(long mixed, long[] probes) {
    return (((int) mixed >>> 16) * probes.length) >>> 16;
  }
}
