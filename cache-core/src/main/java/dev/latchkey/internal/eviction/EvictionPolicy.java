package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Chooses victims among the entries of a cache. The caller serialises all calls but {@link
 * #noteMiss}, {@link #heat} and {@link #hasReserve}, and says when to evict: the policy knows no
 * maximum.
 *
 * <p>A new entry starts in the {@link Window}. When it leaves, it is a <em>candidate</em> for the
 * {@link MainArea}: if the score that the {@link Ghosts} have for its key beats that of the main
 * area's victim, allowing for their weights, it takes the victim's place. Otherwise it is evicted
 * itself. So a key seen once displaces nothing that is in use. The {@link WindowTuner} sizes the
 * window.
 *
 * <p>Hits reach a node without the lock. Every call allows for that, and looks at only a few nodes
 * however many there are. One that runs out of memory loses no member.
 */
public final class EvictionPolicy<K, V> {
  /** Samples in as many misses as there are entries. Fewer make the window's size wander. */
  private static final int MIN_SAMPLES = 128;

  /** The fewest misses between samples. In a tiny cache, the hand would otherwise cost the most. */
  private static final int MIN_SAMPLE_INTERVAL = 2;

  /** The most misses between samples: the hand then goes round within about one half-life. */
  private static final int MAX_SAMPLE_INTERVAL = 16;

  /** The half-life of scores while the window is small, in misses for each entry. */
  private static final float HALF_LIFE = 3.5f;

  /** A small cache sees keys return after many times its size, and can afford to remember them. */
  private static final int EXTRA_GHOSTS = 2048;

  /** How much faster scores fade for each share of window: where recency pays, old uses do not. */
  private static final float FADING_BY_WINDOW = 1.5f;

  /** The members may change by one in this many before the policy suits itself to them. */
  private static final int REFIT_SHARE = 64;

  /** Dead nodes that one eviction drops in a row before it looks elsewhere. */
  private static final int MAX_DEAD_RUN = 16;

  /** One to make up for the arrival, and one to let the window shrink. */
  private static final int MAX_PROMOTIONS = 2;

  /** What an admitted key leaves as its ghost, so that no other key gets in on its score. */
  private static final int SPENT = Scores.MIN;

  /** The score of a key that found room without ever being reused: one that returns beats it. */
  private static final int UNPROVEN = -2 * Scores.TICKS_PER_HALVING;

  /** The least play of a weighted window, in entries: room for a heavy one among light ones. */
  private static final int MIN_PLAY = 16;

  /** A newcomer may always weigh as much as this many entries before it counts as oversized. */
  private static final int MIN_OVERSIZE = 4;

  /** Writers that may be between {@link #hasReserve} and {@link #add} when memory runs out. */
  private static final int RESERVED_ADDS = 16;

  private final Scores scores = new Scores();
  private final Ghosts ghosts;
  private final MainArea<K, V> main = new MainArea<>(scores);
  private final Window<K, V> window = new Window<>(scores);
  private final DeadNodes dead = new DeadNodes(window, main);
  private final Mixer mixer;
  private final WindowTuner tuner;
  private boolean weighted;

  /** The number of members for which the next two were worked out. */
  private int fittedTo;

  private int interval;
  private float ticksPerSample;

  private volatile boolean hasReserve;

  /** Creates an empty policy, which takes memory only as it fills. Keep the seed unguessable. */
  public EvictionPolicy(int seed) {
    this(seed, EXTRA_GHOSTS);
  }

  /** Each extra ghost also lengthens the half-life by one miss. A scale model needs fewer. */
  public EvictionPolicy(int seed, int extraGhosts) {
    ghosts = new Ghosts(scores, extraGhosts);
    mixer = new Mixer(seed);
    tuner = new WindowTuner(mixer, scores, main);
  }

  /** Returns whether the next few calls of {@link #add} and {@link #putBack} need no memory. */
  public boolean hasReserve() {
    return hasReserve;
  }

  /** Makes {@link #hasReserve} true. */
  public void reserve() {
    window.reserve(RESERVED_ADDS * (1 + MAX_PROMOTIONS));
    main.reserve(RESERVED_ADDS * MAX_PROMOTIONS);
    if (!hasReserve) {
      hasReserve = true;
    }
  }

  private void renewReserve() {
    try {
      reserve();
    } catch (OutOfMemoryError e) {
      hasReserve = false;
    }
  }

  /**
   * Takes in a new entry, which may have died since. It draws on the reserve, and so never fails.
   */
  public void add(Node<K, V> node) {
    renewReserve();
    tuner.noteArrival(node.hash);
    scores.set(node, Scores.ONE_ACCESS);
    window.add(node);
    if (!weighted && node.weight() != 1) {
      weighted = true;
    }
    // The window overflows only if the cache had room, so nobody needs to be displaced.
    for (int i = 0; i < MAX_PROMOTIONS && isWindowOverfull(); i++) {
      Node<K, V> oldest = window.removeOldest();
      if (oldest.isLive()) {
        promote(oldest);
      } else {
        dead.noteDropped();
      }
    }
  }

  /** Notes a miss that stores nothing. It needs no lock, and seldom writes. */
  public void noteMiss(int hash) {
    tuner.noteMiss(hash);
  }

  /** Detaches and returns a live victim, which may be the newest entry, or null if none is left. */
  public @Nullable Node<K, V> evict() {

    for (int dropped = 0; members() > 0; dropped++) {
      Node<K, V> node;
      if (main.size() == 0) {
        node = window.removeOldest();
      } else if (dropped >= MAX_DEAD_RUN) {
        // Neighbours tend to die together, but most of the main area is alive.
        main.jump((int) mixer.mix(members()));
        node = evictFromMain();
      } else {
        boolean sampled = sampleIfDue();
        if (weighted && isNewestOversized()) {
          node = contest(window.removeNewest(), false);
        } else {
          node = canWindowSpare() ? contest(window.removeIdle(), sampled) : evictFromMain();
        }
      }
      if (node.isLive()) {
        return node;
      }
      dead.noteDropped();
    }
    return null;
  }

  /** Takes back a victim. If that has died meanwhile, its removal is noted as any other is. */
  public void putBack(Node<K, V> victim) {
    if (victim.isLive()) {
      renewReserve();
      main.addLast(victim);
    } else {
      dead.noteDropped();
    }
  }

  /** Notes that a member was killed from outside. Its key keeps its score, in case it returns. */
  public void noteRemoval(Node<K, V> node) {

    ghosts.put(mixer.mix(node.hash), scores.withHits(node));
    try {
      dead.noteDeath();
    } catch (OutOfMemoryError e) {
      // The death is counted, and the next removal goes on with the pass.
    }
    ghosts.trim(members());
  }

  /** Returns the number of live members, less any victims that have died in the caller's hands. */
  public int size() {
    return members() - dead.count();
  }

  /** Visits the live members. */
  public void forEach(Consumer<Node<K, V>> action) {
    main.forEachLive(action);
    window.forEachLive(action);
  }

  /** Ranks a member, from 0 up: a higher one has been used more of late. */
  public int heat(Node<K, V> node) {
    return scores.withHits(node) - Scores.MIN;
  }

  /** Throws {@link IllegalStateException} if the policy is inconsistent. */
  public void checkInvariants() {
    window.checkInvariants();
    main.checkInvariants();
  }

  /** Returns the number of nodes held, live or dead. */
  int members() {
    return window.size() + main.size();
  }

  private boolean isWindowOverfull() {
    int target = windowTarget();
    return window.size() > target + play(target) + 1;
  }

  private boolean canWindowSpare() {
    int target = windowTarget();
    return window.size() > Math.max(1, target - play(target));
  }

  /**
   * Returns how far the window may stray from its target. With weights, one arrival may cost many
   * evictions and the next ones none. The window must absorb that, or every swing would push
   * entries out of the main area and let others in, without a contest.
   */
  private int play(int target) {
    return weighted ? Math.min(members() / 8, MIN_PLAY + target / 16) : 0;
  }

  /** Leaves out the arrival that is about to be paid for. */
  private int windowTarget() {
    return Math.max(1, (int) (tuner.share() * (members() - 1)));
  }

  /** Returns whether the newest entry would displace so many that it must win a contest first. */
  private boolean isNewestOversized() {
    return window.newestWeight() > main.meanWeight() * Math.max(MIN_OVERSIZE, members() / 8);
  }

  private void promote(Node<K, V> node) {
    long mixed = mixer.mix(node.hash);
    int past = ghosts.get(mixed);
    if (past > SPENT) {
      ghosts.put(mixed, SPENT);
    }
    boolean reused = node.hits() > 0 || scores.of(node) > Scores.ONE_ACCESS;
    scores.set(node, past == Scores.NONE && !reused ? UNPROVEN : Scores.plus(past, reused ? 2 : 1));
    main.addLast(node);
  }

  private Node<K, V> evictFromMain() {
    Node<K, V> victim = main.removeVictim();
    ghosts.trim(members());
    return remember(victim);
  }

  /** Sets a candidate against the main area's victim, and returns the loser, detached. */
  private Node<K, V> contest(Node<K, V> candidate, boolean sampled) {
    if (!candidate.isLive()) {
      return candidate;
    }
    main.noteCandidate(candidate.hash);
    long mixed = mixer.mix(candidate.hash);
    // Judged without its present visit: in a loop, that would always put it ahead of the victim,
    // which is needed sooner.
    int past = ghosts.get(mixed);
    if (candidate.hits() == Node.MAX_HITS) {
      // The window was too small or too busy to give it a second chance.
      past = Math.max(past, Scores.ONE_ACCESS);
    }
    if (main.admits(past, candidate.weight())) {
      scores.set(candidate, Scores.plus(past, 1));
      ghosts.put(mixed, SPENT);
      return remember(main.replaceVictim(candidate));
    }
    ghosts.put(mixed, Scores.plus(past, 1));
    if (sampled) {
      tuner.watch(candidate, MainArea.NOWHERE);
    }
    return candidate;
  }

  private Node<K, V> remember(Node<K, V> victim) {
    if (victim.isLive()) {
      ghosts.put(mixer.mix(victim.hash), scores.of(victim));
    }
    return victim;
  }

  /** Suits the pace and the tables to the number of members. */
  private void fit(int entries) {
    fittedTo = entries;
    interval = Math.max(MIN_SAMPLE_INTERVAL, Math.min(MAX_SAMPLE_INTERVAL, entries / MIN_SAMPLES));
    ticksPerSample =
        interval
            * Scores.TICKS_PER_HALVING
            / (HALF_LIFE * entries + (float) ghosts.extraRecords(entries));
    ghosts.fit(entries);
    tuner.fit(entries / interval);
  }

  /**
   * Every few misses, lets time pass, moves the hand and shows the tuner a weak node. The misses in
   * between mostly write only the window and one bucket of ghosts.
   */
  private boolean sampleIfDue() {
    if (Math.abs(members() - fittedTo) > fittedTo / REFIT_SHARE) {
      fit(members());
    }
    if (!window.takeArrivals(interval)) {
      return false;
    }
    main.passTime(ticksPerSample * (1 + FADING_BY_WINDOW * tuner.share()));
    int weakest = main.scan();
    if (canWindowSpare()) {
      // Only beside a candidate, so that the two sides are watched equally often.
      tuner.watch(main.get(weakest), weakest);
    }
    return true;
  }
}
