package dev.latchkey.internal.advice;

import dev.latchkey.CacheStats;
import dev.latchkey.internal.advice.Miniature.Sample;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalDouble;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Predicts the hit rate at other maximums by miniature simulation (Waldspurger and others): the
 * keys whose hashes fall in a small range are played through a {@link Miniature} of each size,
 * scaled down by the same rate. The range narrows whenever the models hold too many entries.
 *
 * <p>Only misses are counted, so a lookup that hits in every model takes no lock, and it hardly
 * matters whether a very hot key is in the sample. A prediction is the real count of misses plus
 * the difference between two models, so misses that no size would avoid cancel out.
 *
 * <p>This object's monitor guards the models. Nothing waits or runs user code inside it, so it may
 * be taken under any other lock.
 */
public final class SizeAdvice {
  /** Lets the meters reach a cache's advice through its public policy. */
  public interface Source {
    @Nullable SizeAdvice advice();
  }

  /** The multiples of the maximum that are modelled. */
  public static final List<Double> FACTORS = List.of(0.25, 0.5, 1.0, 2.0, 4.0);

  private static final int PRESENT = FACTORS.indexOf(1.0);

  /** Entries in all models together. At about 65 bytes each, they stay within 256 kB. */
  private static final int MAX_SAMPLES = 3_600;

  /** Entries in the model of the present size, when all are full and just within that bound. */
  private static final double SAMPLES = 460;

  /** The first share of keys lies between these, since a sampled hit costs about another hit. */
  private static final double MIN_FIRST_RATE = 1.0 / 32;

  private static final double MAX_FIRST_RATE = 1.0 / 12;

  /** A tiny cache is sampled more densely still, to leave this many entries in its model. */
  private static final double MIN_SAMPLES = 32;

  /** Sampled lookups to expect before there is any advice. */
  private static final int MIN_LOOKUPS = 500;

  private static final int AWAITED_BITS = 8;
  private static final long NONE = Long.MIN_VALUE;
  private static final int[] NO_TAGS = {};

  private final Miniature[] models = new Miniature[FACTORS.size()];
  private final int offset = ThreadLocalRandom.current().nextInt();
  private final boolean weighted;
  private final boolean timed;

  /** How many of the 2^31 places are sampled. Read without the lock, and again with it. */
  private int range;

  private long maximum;

  /** Whether a hit can prolong an entry, through its deadline or by a refresh. */
  private boolean hitsProlong;

  /** Each model's misses, scaled up to all keys; and what they were when the maximum was set. */
  private final double[] misses = new double[models.length];

  private double[] missesBefore = misses.clone();
  private long realLookupsBefore;
  private long realMissesBefore;

  /** Hashes that the real cache has just missed. A write of one is taken for the miss's result. */
  private final long[] awaited = new long[1 << AWAITED_BITS];

  /** Real misses that were followed by a write, twice over, less all real misses. */
  private long refills;

  /** Starts with empty models of a cache that is empty too. */
  public SizeAdvice(long maximum, boolean weighted, boolean timed, boolean refreshes) {
    this.weighted = weighted;
    this.timed = timed;
    hitsProlong = refreshes;
    Arrays.fill(awaited, NONE);
    start(maximum);
  }

  /**
   * Notes a lookup that the statistics count.
   *
   * @param found the real cache's entry, or null for a miss
   * @param loads whether the caller is known to store the key if it misses
   */
  public void lookUp(int hash, @Nullable Node<?, ?> found, long now, boolean loads) {
    if (isSampled(hash)) {
      lookUpSampled(hash, found, now, loads);
    }
  }

  /** Notes that an entry has been given a value, by a write or a load. */
  public void write(Node<?, ?> node, long now) {
    if (isSampled(node.hash)) {
      writeSampled(node, now);
    }
  }

  /** Notes that an entry's deadline has been moved without a write. */
  public void retime(int hash, long deadline) {
    for (int i = 0; i < models.length && isSampled(hash); i++) {
      hitsProlong = true;
      Sample sample = models[i].find(hash);
      if (sample != null) {
        sample.deadline = deadline;
      }
    }
  }

  /** Notes that a key has been invalidated, whether or not the real cache had it. */
  public void invalidate(int hash) {
    if (isSampled(hash)) {
      synchronized (this) {
        for (Miniature model : models) {
          model.remove(hash);
        }
      }
    }
  }

  public void invalidateTag(String tag) {
    int wanted = tag.hashCode();
    removeIf(sample -> sample.hasTag(wanted));
  }

  public void invalidateAll() {
    removeIf(sample -> true);
  }

  /** Starts afresh if the maximum is a new one. Predictions then speak of the time since. */
  public synchronized void setMaximum(long maximum, CacheStats real) {
    if (maximum != this.maximum) {
      missesBefore = misses.clone();
      realLookupsBefore = real.requestCount();
      realMissesBefore = real.missCount();
      start(maximum);
    }
  }

  /** Returns the misses so far of the model for one of the {@link #FACTORS}. It never falls. */
  public synchronized double misses(double factor) {
    return misses[FACTORS.indexOf(factor)];
  }

  /** Returns the hit rate at a factor within the {@link #FACTORS}, once enough has been seen. */
  public synchronized OptionalDouble hitRateAt(double factor, CacheStats real) {
    long lookups = real.requestCount() - realLookupsBefore;
    if (lookups * rate() < MIN_LOOKUPS) {
      return OptionalDouble.empty();
    }
    int below = Math.min(models.length - 2, PRESENT + Math.getExponent(factor));
    // Hit rates grow with the logarithm of the size for skewed keys, and with the size in a loop.
    // They stop growing at the size at which everything fits.
    double top = Math.max(1.01, 2 * models[below + 1].peak());
    double part = Math.min(1, (Math.sqrt(factor / FACTORS.get(below)) - 1) / (Math.sqrt(top) - 1));
    double extra = (1 - part) * extraMisses(below) + part * extraMisses(below + 1);
    double missRate = (real.missCount() - realMissesBefore + extra) / lookups;
    return OptionalDouble.of(Math.max(0, Math.min(1, 1 - missRate)));
  }

  /** Returns a model's misses beyond those of the present size. Larger is never called worse. */
  private double extraMisses(int model) {
    double own = misses[model] - missesBefore[model] - (misses[PRESENT] - missesBefore[PRESENT]);
    if (model == PRESENT) {
      return 0;
    }
    return model < PRESENT
        ? Math.max(own, extraMisses(model + 1))
        : Math.min(own, extraMisses(model - 1));
  }

  /** Returns whether the key is followed. The golden ratio spreads runs more evenly than chance. */
  public boolean isSampled(int hash) {
    return (hash * Hashing.GOLDEN_RATIO + offset) >>> 1 < range;
  }

  private double rate() {
    return range / 0x1p31;
  }

  private void lookUpSampled(int hash, @Nullable Node<?, ?> found, long now, boolean loads) {
    int missed = 0;
    for (int i = 0; i < models.length; i++) {
      missed |= models[i].hit(hash, now) ? 0 : 1 << i;
    }
    if (missed != 0 || found == null) {
      miss(hash, missed, found, now, loads);
    }
  }

  private synchronized void miss(
      int hash, int missed, @Nullable Node<?, ?> found, long now, boolean loads) {
    for (int i = 0; i < models.length && isSampled(hash); i++) {
      if ((missed & 1 << i) != 0) {
        misses[i] += 1 / rate();
        models[i].noteMiss(hash);
      }
    }
    if (found == null) {
      awaited[slot(hash)] = hash;
      refills--;
    } else if (loads || refills > 0) {
      // The caller would have stored the key after a miss, for as long as it did last time.
      float lifetime = lifetime(found, now);
      for (Miniature model : models) {
        Sample known = model.find(hash);
        lifetime = known == null ? lifetime : known.lifetime;
      }
      store(found, lifetime, now, false);
    }
  }

  private synchronized void writeSampled(Node<?, ?> node, long now) {
    boolean refill = awaited[slot(node.hash)] == node.hash;
    if (refill) {
      awaited[slot(node.hash)] = NONE;
      refills += 2;
    }
    // A cache that had hit would have seen no such write.
    store(node, lifetime(node, now), now, !refill);
    if (refill && hitsProlong && node instanceof TimedNode<?, ?> entry) {
      retime(node.hash, entry.deadline());
    }
  }

  private void store(Node<?, ?> node, float lifetime, long now, boolean overwrites) {
    Set<String> names = node.tags();
    int[] tags = names.isEmpty() ? NO_TAGS : names.stream().mapToInt(String::hashCode).toArray();
    int samples = 0;
    for (Miniature model : models) {
      if (isSampled(node.hash) && (overwrites || !model.holds(node.hash, now))) {
        model.put(node.hash, node.weight(), tags, lifetime, now);
      }
      samples += model.size();
    }
    // Tags take as much room again as a few fields.
    if (samples > (tags == NO_TAGS ? MAX_SAMPLES : MAX_SAMPLES * 3 / 4)) {
      setRate(rate() * 0.9);
      removeIf(sample -> !isSampled(sample.hash));
    }
  }

  private synchronized void removeIf(Predicate<Sample> test) {
    for (Miniature model : models) {
      model.removeIf(test);
    }
  }

  private void start(long maximum) {
    this.maximum = maximum;
    Arrays.setAll(models, i -> new Miniature(timed, ThreadLocalRandom.current().nextInt()));
    double rate = weighted ? MAX_FIRST_RATE : Math.max(MIN_FIRST_RATE, SAMPLES / maximum);
    setRate(Math.max(Math.min(MAX_FIRST_RATE, rate), MIN_SAMPLES / maximum));
  }

  private void setRate(double rate) {
    range = (int) Math.max(1, rate * 0x1p31);
    for (int i = 0; i < models.length; i++) {
      models[i].scale(FACTORS.get(i) * maximum, rate());
    }
  }

  private static float lifetime(Node<?, ?> node, long now) {
    return node instanceof TimedNode<?, ?> entry ? (float) (entry.deadline() - now) : 0;
  }

  private static int slot(int hash) {
    return (hash * 0xC2B2AE35) >>> (Integer.SIZE - AWAITED_BITS);
  }
}
