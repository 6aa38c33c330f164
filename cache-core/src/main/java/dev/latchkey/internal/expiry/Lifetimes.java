package dev.latchkey.internal.expiry;

import static dev.latchkey.internal.Arguments.MAX_NANOS;
import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.Expiry;
import dev.latchkey.Ticker;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * A cache's rules about time. They all come down to one deadline in each entry. Times are raw
 * ticker readings, only ever compared by their difference, so the clock may wrap.
 *
 * <p>A reader takes a value and a deadline without a lock, so {@link #assign} and {@link
 * TimedNode#valueAt} order them: the earlier of the old and new deadlines is in force while the
 * value changes.
 */
public final class Lifetimes<K, V> {
  public final long afterWrite;
  public final long afterAccess;
  public final long refreshAfter;
  private final @Nullable Expiry<? super K, ? super V> expiry;
  private final Ticker ticker;
  private final double jitter;
  private final long staleFor;
  private final boolean needsFullNodes;
  private final boolean expires;
  private final boolean readsMoveDeadlines;
  private final boolean timed;

  public Lifetimes(Settings<K, V> settings) {
    afterWrite = settings.expireAfterWrite;
    afterAccess = settings.expireAfterAccess;
    refreshAfter = settings.refreshAfterWrite;
    expiry = settings.expiry;
    ticker = settings.ticker;
    jitter = settings.jitter;
    readsMoveDeadlines = afterAccess != UNSET || expiry != null;
    expires = expires(settings);
    staleFor = expires ? settings.staleIfError : 0;
    needsFullNodes = needsFullNodes(settings);
    timed = isTimed(settings);
  }

  /** As {@link #isTimed()}, for a cache that is not built yet. */
  public static boolean isTimed(Settings<?, ?> settings) {
    return expires(settings) || needsFullNodes(settings);
  }

  private static boolean expires(Settings<?, ?> settings) {
    return settings.expireAfterAccess != UNSET
        || settings.expireAfterWrite != UNSET
        || settings.expiry != null;
  }

  private static boolean needsFullNodes(Settings<?, ?> settings) {
    return settings.refreshAfterWrite != UNSET
        || settings.firstBackoff > 0
        || settings.cacheAbsenceFor > 0
        || (settings.expireAfterAccess != UNSET && settings.expireAfterWrite != UNSET)
        || (expires(settings) && settings.jitter > 0);
  }

  /** Returns whether entries are {@link TimedNode}s. */
  public boolean isTimed() {
    return timed;
  }

  public boolean needsFullNodes() {
    return needsFullNodes;
  }

  public boolean isVariable() {
    return expiry != null;
  }

  public boolean readsMoveDeadlines() {
    return readsMoveDeadlines;
  }

  public boolean keepsStaleValues() {
    return staleFor > 0;
  }

  /** Reads the clock, if anything depends on it. User code: call it under no lock. */
  public long now() {
    return timed ? ticker.read() : 0;
  }

  /** Returns the node's value, unless it is dead, expired or a marker. */
  public @Nullable V valueAt(@Nullable Node<K, V> node, long now) {
    if (node == null) {
      return null;
    }
    return timed ? ((TimedNode<K, V>) node).valueAt(now) : node.value();
  }

  /** Returns the node's value if it is current, or recent enough to stand in for a failed load. */
  public @Nullable V staleValueAt(@Nullable Node<K, V> node, long now) {
    if (staleFor == 0 || !(node instanceof TimedNode<K, V> entry)) {
      return null;
    }
    boolean recent = now - entry.deadline() < staleFor;
    V value = entry.value();
    return recent && !Memo.isNoValue(value) ? value : null;
  }

  /** Returns whether the node has to be removed some day. */
  public boolean isMortal(TimedNode<K, V> node) {
    return expires || Memo.isNoValue(node.value());
  }

  /** Returns how much longer a mortal node must be kept; zero or less if it can go. */
  public long timeToKeep(TimedNode<K, V> node, long now) {
    Memo memo = Memo.of(node);
    if (memo != null && Memo.isNoValue(node.value())) {
      return memo.forgetAt() - now;
    }
    long left = node.deadline() - now;
    return left > MAX_NANOS - staleFor ? MAX_NANOS : left + staleFor;
  }

  /** Returns whether a read that brings a loader should refresh the node's value. */
  public boolean isRefreshDue(@Nullable Node<K, V> node, long now) {
    if (refreshAfter == UNSET || !(node instanceof FullNode<K, V> full)) {
      return false;
    }
    Memo memo = full.memo;
    return now - full.writtenAt >= shorten(refreshAfter, full.jitter)
        && (memo == null || !memo.holdsAt(now));
  }

  /** Works out the term of a value that replaces {@code current}. Runs user code. */
  public Term term(K key, V value, @Nullable Node<K, V> current, long now) {
    float share = jitter == 0 ? 0 : (float) (jitter * ThreadLocalRandom.current().nextDouble());
    if (expiry == null) {
      long lifetime = Math.min(limit(afterWrite, share), limit(afterAccess, share));
      return new Term(now + lifetime, share, null);
    }
    V basis = valueAt(current, now);
    if (basis == null || !(current instanceof TimedNode<K, V> entry)) {
      return new Term(now + vary(expiry.expireAfterCreate(key, value, now), share), share, null);
    }
    long left = entry.deadline() - now;
    long lifetime = expiry.expireAfterUpdate(key, value, now, left);
    return new Term(now + (lifetime == left ? left : vary(lifetime, share)), share, basis);
  }

  /** Returns whether a term worked out without the lock still suits the node. */
  public boolean suits(Term term, @Nullable Node<K, V> current, long now) {
    Object value = expiry == null ? null : valueAt(current, now);
    return term.basis() == value;
  }

  /** Gives the node a value and its term. Returns whether the deadline moved closer. */
  public boolean assign(TimedNode<K, V> node, V value, Term term, long now) {
    boolean closer = term.deadline() - node.deadline() < 0;
    if (closer || !node.isLive()) {
      node.setDeadline(term.deadline());
    }
    node.setValue(value);
    // After the value, so that a reader cannot use these to prolong the old one.
    if (node instanceof FullNode<K, V> full) {
      full.writtenAt = now;
      full.readAt = now;
      full.jitter = term.jitter();
    }
    node.setDeadline(term.deadline());
    return closer;
  }

  /** Returns the deadline that a read gives a value whose present one is {@code deadline}. */
  public long deadlineAfterRead(TimedNode<K, V> node, V value, long deadline, long now) {
    float share = node instanceof FullNode<K, V> full ? full.jitter : 0;
    if (expiry != null) {
      K key = node.key();
      long left = deadline - now;
      long lifetime = key == null ? left : expiry.expireAfterRead(key, value, now, left);
      if (lifetime == left) {
        return deadline;
      }
      lifetime = vary(lifetime, share);
      // A reader with a later clock reading may have got here first. That is no shortening.
      return lifetime < left && lifetime >= deadline - ticker.read() ? deadline : now + lifetime;
    }
    long lifetime = limit(afterAccess, share);
    if (afterWrite != UNSET && node instanceof FullNode<K, V> full) {
      full.readAt = now;
      lifetime = Math.min(lifetime, limit(afterWrite, share) - (now - full.writtenAt));
    }
    return lifetime > deadline - now ? now + lifetime : deadline;
  }

  /** Returns the time since the write, under a rule that counts from it. */
  public long writeAge(TimedNode<K, V> node, long now) {
    return node instanceof FullNode<K, V> full
        ? now - full.writtenAt
        : afterWrite - (node.deadline() - now);
  }

  /** Returns the time since the last read or write, under expiry after access. */
  public long accessAge(TimedNode<K, V> node, long now) {
    if (node instanceof FullNode<K, V> full) {
      return afterWrite != UNSET
          ? now - full.readAt
          : limit(afterAccess, full.jitter) - (node.deadline() - now);
    }
    return afterAccess - (node.deadline() - now);
  }

  private static long limit(long rule, float share) {
    return rule == UNSET ? MAX_NANOS : shorten(rule, share);
  }

  private static long vary(long lifetime, float share) {
    return shorten(Math.max(0, Math.min(lifetime, MAX_NANOS)), share);
  }

  private static long shorten(long nanos, float share) {
    return share == 0 ? nanos : Math.max(0, nanos - (long) (nanos * (double) share));
  }
}
