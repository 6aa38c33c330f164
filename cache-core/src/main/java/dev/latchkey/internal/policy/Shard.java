package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The eviction order of one share of a cache's entries. The caller serialises all calls, and says
 * when to evict: a shard knows no maximum.
 *
 * <p>A new entry starts in the {@link Window}. When it leaves, it is a <em>candidate</em> for the
 * main area, the {@link Clock}: if the score that the {@link History} has for its key beats that of
 * the clock's victim, it takes the victim's place, and otherwise it is evicted itself. So a key
 * seen once displaces nothing. The {@link Tuner} sizes the window and sets how fast {@link Scores}
 * fade.
 *
 * <p>Hits, and deaths by removal, reach a node without the shard's lock. Every call allows for
 * that, and looks at only a few nodes however large the shard is.
 */
public final class Shard<K, V> {
  /** The fewest entries for which a cache should open another shard. */
  public static final int MIN_ENTRIES = 2048;

  /** The most misses between two scans, so that hits become score even while nothing gets in. */
  private static final int MAX_BEAT = 16;

  /** Half-lives in which the hand must go round once, to renew each mark before it wraps. */
  private static final int MAX_LAP = 2;

  /** Dead nodes that one eviction drops in a row before it looks elsewhere. */
  private static final int MAX_DEAD_RUN = 16;

  /** One to make up for the arrival, and one to let the window shrink. */
  private static final int MAX_PROMOTIONS = 2;

  /** What an admitted key leaves in the history, so that no other key gets in on its score. */
  private static final int SPENT = Scores.MIN;

  /** The least play of a weighted window, in entries: room for a heavy one among light ones. */
  private static final int MIN_PLAY = 16;

  private final Scores scores = new Scores();
  private final History history = new History(scores);
  private final Mixer mixer;
  private final Tuner tuner;
  private final Window<K, V> window;
  private final Clock<K, V> clock;
  private final Sweep sweep;
  private boolean weighted;

  // Upkeep comes in beats, every few misses, so that most misses write none of these fields.
  private int arrivalsAtBeat;
  private int beatLength = 1;
  private int untilSample;
  private boolean sampleCandidate;
  private float partialTick;

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the loads.
  private int prefetched;

  /** Creates an empty shard, which takes memory only as it fills. Keep the seed unguessable. */
  public Shard(int seed) {
    mixer = new Mixer(seed);
    tuner = new Tuner(mixer);
    window = new Window<>(scores);
    clock = new Clock<>(scores, tuner);
    sweep = new Sweep(window, clock);
  }

  /** Takes in a new entry, which may already be dead. */
  public void add(Node<K, V> node) {
    tuner.noteArrival(node.hash, clock);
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
        sweep.noteDropped();
      }
    }
  }

  /** Takes over a live member of a shard that is being given up, with its score. */
  public void adopt(Shard<K, V> from, Node<K, V> node) {
    scores.set(node, from.scores.withHits(node));
    weighted |= from.weighted;
    clock.addLast(node);
  }

  /** Notes a miss that stores nothing. Unlike the other methods, it needs no lock. */
  public void noteMiss(int hash) {
    tuner.noteHit(hash);
  }

  /** Loads what the next few evictions will need, so that their cache misses overlap. */
  public void prefetch(int evictions) {
    int sum = 0;
    for (int i = Math.min(evictions, window.size()) - 1; i >= 0; i--) {
      sum += history.peek(mixer.mix(window.get(i).hash));
    }
    prefetched = sum + clock.peekAhead();
  }

  /** Detaches and returns a victim that was just seen live, or null if no live member is left. */
  public @Nullable Node<K, V> evict() {
    for (int dropped = 0; members() > 0; dropped++) {
      Node<K, V> node;
      if (clock.size() == 0) {
        node = window.removeOldest();
      } else if (dropped >= MAX_DEAD_RUN) {
        // Neighbours tend to die together, but most of the clock is alive.
        clock.jump((int) mixer.mix(members()));
        node = evictFromClock();
      } else {
        // Unsigned, since a cache may take in billions of entries between two evictions.
        if (Integer.compareUnsigned(window.arrivals() - arrivalsAtBeat, beatLength) >= 0) {
          beat();
        }
        node = canWindowSpare() ? contest(window.removeIdle()) : evictFromClock();
      }
      if (node.isLive()) {
        return node;
      }
      sweep.noteDropped();
    }
    return null;
  }

  /** Notes that a member was killed from outside. Its key keeps its score, in case it returns. */
  public void noteRemoval(Node<K, V> node) {
    history.put(mixer.mix(node.hash), scores.withHits(node));
    sweep.noteDeath();
    history.trim(members());
  }

  /** Returns about the number of live members. */
  public int size() {
    return Math.max(0, members() - sweep.dead());
  }

  /** Visits the live members. */
  public void forEach(Consumer<Node<K, V>> action) {
    clock.forEachLive(action);
    window.forEachLive(action);
  }

  /** Ranks a member, from 0 up: a higher one is likely to be kept longer. */
  public int heat(Node<K, V> node) {
    return scores.withHits(node) - Scores.MIN;
  }

  /** Throws {@link IllegalStateException} if the shard is inconsistent. */
  public void checkInvariants() {
    window.checkInvariants();
    clock.checkInvariants();
    history.checkInvariants();
    tuner.checkInvariants();
    if (clock.victim() >= clock.size() || clock.spared() >= clock.size()) {
      throw new IllegalStateException("the last scan names a slot beyond " + clock.size());
    }
  }

  /** Returns the number of nodes held, live or dead. */
  int members() {
    return window.size() + clock.size();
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
    return Math.max(1, (int) (tuner.windowShare() * (members() - 1)));
  }

  private void promote(Node<K, V> node) {
    long mixed = mixer.mix(node.hash);
    int past = history.get(mixed);
    if (past > SPENT) {
      history.put(mixed, SPENT);
    }
    scores.set(node, Scores.plus(past, node.hits() > 0 ? 2 : 1));
    clock.addLast(node);
  }

  private Node<K, V> evictFromClock() {
    Node<K, V> victim = clock.findVictim();
    clock.remove(clock.victim());
    history.trim(members());
    remember(victim);
    return victim;
  }

  /** Sets a candidate against the clock's victim, and returns the loser, detached. */
  private Node<K, V> contest(Node<K, V> candidate) {
    if (!candidate.isLive()) {
      return candidate;
    }
    long mixed = mixer.mix(candidate.hash);
    // Judged without its present visit: in a loop, that would always put it ahead of the victim,
    // which is needed sooner.
    int past = history.get(mixed);
    boolean known = past > Scores.NONE;
    if (candidate.hits() == Node.MAX_HITS) {
      // The window was too small or too busy to give it a second chance.
      past = Math.max(past, Scores.ONE_ACCESS);
    }
    int score = Scores.plus(past, 1);
    Node<K, V> loser = candidate;
    if (past > clock.threshold()) {
      Node<K, V> victim = clock.findVictim();
      if (!victim.isLive() || (!clock.isBusy() && past > scores.of(victim))) {
        scores.set(candidate, score);
        clock.replaceVictim(candidate);
        remember(victim);
        loser = victim;
        score = SPENT;
      }
    }
    history.put(mixed, score);
    if (sampleCandidate) {
      sampleCandidate = false;
      if (known && clock.spared() != Clock.NOWHERE) {
        tuner.noteReturn((float) history.capacity() / members());
      }
      if (loser == candidate) {
        tuner.watchRejected(candidate.hash, known, clock);
      }
    }
    return loser;
  }

  private void remember(Node<K, V> victim) {
    if (victim.isLive()) {
      history.put(mixer.mix(victim.hash), scores.of(victim));
    }
  }

  /** Lets time pass, keeps the hand moving, and gives the tuner a sample when one is due. */
  private void beat() {
    int entries = members();
    arrivalsAtBeat = window.arrivals();
    partialTick += beatLength * Scores.TICKS_PER_HALVING / (tuner.halfLife() * entries);
    if (partialTick >= 1) {
      int ticks = (int) partialTick;
      partialTick -= ticks;
      scores.advance(ticks);
    }
    untilSample -= beatLength;
    if (untilSample <= 0) {
      history.fit(entries);
      clock.scan();
      untilSample = tuner.sample(clock, entries);
      sampleCandidate = true;
    }
    clock.keepMoving();
    int forLap = (int) (MAX_LAP * Clock.SCAN_LENGTH * tuner.halfLife());
    beatLength = Math.min(untilSample, Math.min(MAX_BEAT, forLap));
  }
}
