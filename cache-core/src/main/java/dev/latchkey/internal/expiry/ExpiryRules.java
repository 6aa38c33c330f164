package dev.latchkey.internal.expiry;

import static dev.latchkey.internal.Arguments.MAX_NANOS;
import static dev.latchkey.internal.Settings.UNSET;
import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.Expiry;
import dev.latchkey.Ticker;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.tasks.CoarseClock;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A cache's rules about time. They all come down to one deadline in each entry. Times are raw
 * ticker readings, only ever compared by their difference, so the clock may wrap.
 *
 * <p>Under one fixed lifetime the deadline also tells an entry's age, and so when to refresh it.
 * Only other combinations of rules need {@link FullNode}s.
 */
public final class ExpiryRules<K, V> {
  /** A rule that can be changed while the cache runs. */
  public enum Rule {
    AFTER_WRITE,
    AFTER_ACCESS,
    REFRESH
  }

  /**
   * On the library's own clocks, a read leaves the deadline alone if it would gain less than this,
   * and less than a hundredth of the lifetime. Hot entries thus stay read-only, and expire that
   * much early at worst.
   */
  private static final long MAX_TOLERANCE = SECONDS.toNanos(1);

  /** Tries after which a write ignores a deadline that was put off, or reads could starve it. */
  private static final int MAX_TRIES = 4;

  private final Ticker ticker;
  private final @Nullable Expiry<? super K, ? super V> expiry;
  private final @Nullable BiFunction<? super K, ? super V, Duration> refreshAge;
  private final double jitter;
  private final long seed = ThreadLocalRandom.current().nextLong();
  private final long staleFor;
  private final boolean exact;
  private final boolean expires;
  private final boolean refreshes;
  private final boolean readsMoveDeadlines;
  private final boolean full;
  private final boolean timed;

  private volatile long afterWrite;
  private volatile long afterAccess;
  private volatile long refreshAfter;

  /** Counts the changes of rules, which are made while all writers are kept out. */
  private volatile int changes;

  /** A hit on a value with more than this left to live has nothing else to do. */
  private volatile long margin;

  public ExpiryRules(Settings<K, V> settings) {
    ticker = settings.ticker;
    expiry = settings.expiry;
    refreshAge = settings.refreshAfter;
    afterWrite = settings.expireAfterWrite;
    afterAccess = settings.expireAfterAccess;
    refreshAfter = settings.refreshAfterWrite;
    jitter = settings.jitter;
    exact = ticker != Ticker.systemTicker() && !(ticker instanceof CoarseClock);
    readsMoveDeadlines = afterAccess != UNSET || expiry != null;
    expires = readsMoveDeadlines || afterWrite != UNSET;
    refreshes = refreshAfter != UNSET || refreshAge != null;
    staleFor = expires ? settings.staleIfError : 0;
    full =
        refreshAge != null
            || (readsMoveDeadlines && (refreshes || afterWrite != UNSET))
            || (jitter > 0 && (readsMoveDeadlines || refreshes || expires));
    timed = expires || refreshes || settings.cacheAbsenceFor > 0;
    margin = findMargin();
  }

  private long findMargin() {
    if (expiry != null || (full && (refreshes || readsMoveDeadlines))) {
      return Long.MAX_VALUE;
    }
    if (afterAccess != UNSET) {
      return Math.max(0, afterAccess - tolerance(afterAccess) - 1);
    }
    return refreshes ? Math.max(0, limit(afterWrite) - refreshAfter) : 0;
  }

  /** Returns whether entries are {@link TimedNode}s. */
  public boolean isTimed() {
    return timed;
  }

  /** Returns whether the clock is a user's own, which may be a test's, so that nothing may lag. */
  public boolean isExact() {
    return exact;
  }

  public boolean needsFullNodes() {
    return full;
  }

  public boolean isVariable() {
    return expiry != null;
  }

  public boolean refreshes() {
    return refreshes;
  }

  public boolean readsMoveDeadlines() {
    return readsMoveDeadlines;
  }

  public boolean keepsStaleValues() {
    return staleFor > 0;
  }

  /** Returns the rule's nanoseconds, or UNSET. */
  public long get(Rule rule) {
    return switch (rule) {
      case AFTER_WRITE -> afterWrite;
      case AFTER_ACCESS -> afterAccess;
      case REFRESH -> refreshAfter;
    };
  }

  /** Reads the clock, if entries depend on it. User code: call it under no lock. */
  public long now() {
    return timed ? ticker.read() : 0;
  }

  /** Returns the node's value, unless it has none or that has expired. */
  public @Nullable V valueAt(@Nullable Node<K, V> node, long now) {
    if (node == null) {
      return null;
    }
    return timed ? node.unwrap(((TimedNode<K, V>) node).storedValueAt(now, 0)) : node.value();
  }

  /**
   * Returns the stored value if it is current, and reading it calls for no refresh or new deadline.
   */
  public @Nullable Object freshValueAt(TimedNode<K, V> node, long now) {
    Object stored = node.storedValueAt(now, margin);
    return stored == TimedNode.ABSENT ? null : stored;
  }

  /** Returns whether the node says that its key has no value in the source. */
  public boolean isKnownAbsent(@Nullable Node<K, V> node, long now) {
    return node instanceof TimedNode<K, V> entry && entry.storedValueAt(now, 0) == TimedNode.ABSENT;
  }

  /** Returns the node's value if it is current, or recent enough to stand in for a failed load. */
  public @Nullable V staleValueAt(@Nullable Node<K, V> node, long now) {
    return staleFor > 0 && node instanceof TimedNode<K, V> entry
        ? node.unwrap(entry.storedValueAt(now, -staleFor))
        : null;
  }

  /** Returns the moment by which the node needs a look, to be removed; or NEVER. */
  public long dueAt(Node<K, V> node, long now) {
    boolean absent = node.storedValue() == TimedNode.ABSENT;
    if (!expires && !absent) {
      return NEVER;
    }
    long left = ((TimedNode<K, V>) node).deadline() - now;
    long extra = absent ? 0 : staleFor;
    return DeadlineIndex.after(now, left > MAX_NANOS - extra ? MAX_NANOS : left + extra);
  }

  /** Returns whether a read that brings a loader should refresh the node's value. */
  public boolean isRefreshDue(Node<K, V> node, long now) {
    return refreshes
        && (node instanceof FullNode<K, V> times
            ? now - times.refreshAt() >= 0
            : ageSinceWrite((TimedNode<K, V>) node, now) >= refreshAfter);
  }

  /** Returns what a new value's times depend on, beside the present value. Read it before them. */
  public long basis(@Nullable Node<K, V> current) {
    if (expiry == null) {
      return timed ? changes : 0;
    }
    return current instanceof TimedNode<K, V> entry ? entry.deadline() : 0;
  }

  /**
   * Returns whether times that were worked out from a {@link #basis} must be worked out again. The
   * caller keeps the node's other writers out.
   *
   * @param tries how often this write has done so already
   */
  public boolean hasMoved(@Nullable Node<K, V> current, long basis, int tries) {
    if (expiry == null) {
      return timed && changes != basis;
    }
    long moved = current instanceof TimedNode<K, V> entry ? entry.deadline() - basis : 0;
    return moved < 0 || (moved > 0 && tries < MAX_TRIES);
  }

  /** Works out the deadline of a value that replaces {@code current}. Runs user code. */
  public long deadline(int hash, K key, V value, @Nullable Node<K, V> current, long now) {
    if (expiry == null) {
      return now + shorten(Math.min(limit(afterWrite), limit(afterAccess)), hash, now);
    }
    if (valueAt(current, now) == null || !(current instanceof TimedNode<K, V> entry)) {
      return now + shorten(clamp(expiry.expireAfterCreate(key, value, now)), hash, now);
    }
    long left = entry.deadline() - now;
    long lifetime = expiry.expireAfterUpdate(key, value, now, left);
    return now + (lifetime == left ? left : shorten(clamp(lifetime), hash, now));
  }

  /** Returns how long a new value lives if nobody prolongs that, before jitter. Runs user code. */
  public long ofNewValue(K key, V value) {
    return expiry == null ? limit(afterWrite) : clamp(expiry.expireAfterCreate(key, value, now()));
  }

  /** Works out when a value that is written now falls due for a refresh. Runs user code. */
  public long refreshAt(int hash, K key, V value, long now) {
    if (!full) {
      return 0;
    }
    long age =
        refreshAge == null
            ? limit(refreshAfter)
            : clamp(
                NANOSECONDS.convert(
                    requireNonNull(
                        refreshAge.apply(key, value), "refreshAfter's function returned null")));
    return now + shorten(age, hash, now);
  }

  /** Returns the deadline that a read gives a value whose present one is {@code deadline}. */
  public long deadlineAfterRead(TimedNode<K, V> node, K key, V value, long deadline, long now) {
    long writtenAt = node instanceof FullNode<K, V> times ? times.writtenAt() : 0;
    long left = deadline - now;
    if (expiry != null) {
      long asked = expiry.expireAfterRead(key, value, now, left);
      long lifetime = asked == left ? left : shorten(clamp(asked), node.hash, writtenAt);
      boolean stays =
          lifetime >= left
              ? lifetime - left <= tolerance(lifetime)
              // A reader with a later clock reading may have got here first. That is no shortening.
              : lifetime >= deadline - ticker.read();
      return stays ? deadline : now + lifetime;
    }
    long lifetime = shorten(afterAccess, node.hash, writtenAt);
    if (node instanceof FullNode<K, V> times) {
      if (now - times.readAt() > tolerance(lifetime)) {
        times.noteRead(now);
      }
      lifetime =
          Math.min(lifetime, shorten(limit(afterWrite), node.hash, writtenAt) - (now - writtenAt));
    }
    return lifetime - left > tolerance(lifetime) ? now + lifetime : deadline;
  }

  /** Returns the time since the write, under a rule that counts from it. */
  public long ageSinceWrite(TimedNode<K, V> node, long now) {
    return node instanceof FullNode<K, V> times
        ? now - times.writtenAt()
        : limit(afterWrite) - (node.deadline() - now);
  }

  /** Returns the time since the last read or write, under expiry after access. */
  public long ageSinceAccess(TimedNode<K, V> node, long now) {
    return node instanceof FullNode<K, V> times
        ? now - times.readAt()
        : afterAccess - (node.deadline() - now);
  }

  /** Changes a rule that is set, and returns what brings a guarded node into line with it. */
  @SuppressWarnings("NonAtomicVolatileUpdate")
  public Consumer<TimedNode<K, V>> change(Rule rule, long nanos) {
    long shift = rule == Rule.REFRESH ? 0 : nanos - get(rule);
    switch (rule) {
      case AFTER_WRITE -> afterWrite = nanos;
      case AFTER_ACCESS -> afterAccess = nanos;
      case REFRESH -> refreshAfter = nanos;
    }
    margin = findMargin();
    changes++; // After the rule: a writer that reads the new count also reads the new rule.
    return node -> {
      if (!(node instanceof FullNode<K, V> times)) {
        node.setDeadline(node.deadline() + shift);
        return;
      }
      long writtenAt = times.writtenAt();
      long lifetime = shorten(limit(get(rule)), node.hash, writtenAt);
      if (rule == Rule.REFRESH) {
        times.setRefreshAt(writtenAt + lifetime);
      } else {
        long byWrite = writtenAt + shorten(limit(afterWrite), node.hash, writtenAt);
        long byAccess = times.readAt() + shorten(limit(afterAccess), node.hash, writtenAt);
        node.setDeadline(byWrite - byAccess < 0 ? byWrite : byAccess);
      }
    };
  }

  private long tolerance(long lifetime) {
    return exact ? 0 : Math.min(MAX_TOLERANCE, lifetime / 100);
  }

  /** Applies jitter. The share follows from the key and the time of the write, so is not stored. */
  private long shorten(long nanos, int hash, long writtenAt) {
    if (jitter == 0) {
      return nanos;
    }
    long bits = (seed + writtenAt + hash * 0x9E3779B97F4A7C15L) * 0xBF58476D1CE4E5B9L;
    bits = (bits ^ (bits >>> 32)) * 0x94D049BB133111EBL; // The multipliers are SplitMix's.
    return Math.max(0, nanos - (long) (nanos * jitter * ((bits >>> 11) * 0x1p-53)));
  }

  private static long limit(long rule) {
    return rule == UNSET ? MAX_NANOS : rule;
  }

  private static long clamp(long lifetime) {
    return Math.max(0, Math.min(lifetime, MAX_NANOS));
  }
}
