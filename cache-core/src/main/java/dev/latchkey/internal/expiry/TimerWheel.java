package dev.latchkey.internal.expiry;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.TimedNode;
import java.util.function.Consumer;
import java.util.function.ToLongFunction;

/**
 * Finds the nodes that are due, at amortised constant cost: Varghese and Lauck's hierarchical
 * timing wheel. Not thread-safe; each stripe has its own.
 *
 * <p>A time is read as seven digits of six bits above a tick of 4 ms. A node waits on the level of
 * the highest digit in which its time differs from the wheel's, in the slot of that digit, and
 * drops to a lower level when the wheel reaches the slot. Only there is its deadline read again, so
 * a read or write that puts a deadline off need not touch the wheel.
 */
public final class TimerWheel<K, V> {
  /** What {@link #nextDue} returns for an empty wheel. No real answer is this value. */
  public static final long NEVER = Long.MIN_VALUE;

  private static final int TICK_BITS = 22;
  private static final long TICK = 1L << TICK_BITS;
  private static final int DIGIT_BITS = 6;
  private static final int SLOTS = 1 << DIGIT_BITS;
  private static final int LEVELS = 7;

  /** Nodes that are due later than this come round early, so that differences never overflow. */
  private static final long HORIZON = 1L << 61;

  /** The sentinels of the slots' circular lists, made on first use. */
  @SuppressWarnings("unchecked")
  private final TimedNode<K, V>[][] heads = (TimedNode<K, V>[][]) new TimedNode<?, ?>[LEVELS][];

  /** One bit for each slot that may hold nodes; cleared only when the wheel gets there. */
  private final long[] occupied = new long[LEVELS];

  /** No occupied slot ends before this. */
  private long time;

  private long nextDue = NEVER;

  /** Returns when {@link #advance} next has work: at most a tick after any node is due. */
  public long nextDue() {
    return nextDue;
  }

  /** Puts the node on the wheel, or moves it, to be looked at after {@code delay}. */
  public void schedule(TimedNode<K, V> node, long now, long delay) {
    if (nextDue == NEVER) {
      time = now;
    }
    long look = place(node, now, delay);
    if (nextDue == NEVER || look - nextDue < 0) {
      setNextDue(look);
    }
  }

  /** Takes the node off its wheel, if it is on one. */
  public static <K, V> void cancel(TimedNode<K, V> node) {
    TimedNode<K, V> earlier = node.earlier;
    TimedNode<K, V> later = node.later;
    if (earlier != null && later != null) {
      earlier.later = later;
      later.earlier = earlier;
      node.earlier = null;
      node.later = null;
    }
  }

  /**
   * Takes off the wheel each node whose {@code timeLeft} is not positive, and gives it to {@code
   * expire}, which may schedule that node again but must touch no other.
   *
   * @param budget the most nodes to move or expire
   * @return false if the budget ran out first
   */
  public boolean advance(
      long now,
      int budget,
      ToLongFunction<TimedNode<K, V>> timeLeft,
      Consumer<TimedNode<K, V>> expire) {
    int remaining = budget;
    for (int level = earliestLevel(); level >= 0; level = earliestLevel()) {
      long start = firstStart(level);
      if (start - now > 0) {
        moveTo(now);
        setNextDue(start);
        return true;
      }
      moveTo(start);
      // The tick that we are in is not over, so some of its nodes stay.
      long leftOfTick = level == 0 ? start + TICK - now : 0;
      TimedNode<K, V> head = head(level, digit(start, level));
      for (TimedNode<K, V> node = requireNonNull(head.later), next; node != head; node = next) {
        next = requireNonNull(node.later);
        long left = timeLeft.applyAsLong(node);
        if (left > 0 && left < leftOfTick) {
          continue;
        }
        if (remaining-- == 0) {
          setNextDue(start);
          return false;
        }
        if (left > 0) {
          place(node, now, left);
        } else {
          cancel(node);
          expire.accept(node);
        }
      }
      if (head.later == head) {
        occupied[level] &= ~(1L << digit(start, level));
      } else if (leftOfTick > 0) {
        setNextDue(start + TICK);
        return true;
      }
    }
    nextDue = NEVER;
    return true;
  }

  /** Links the node into its slot, and returns when that slot needs a look. */
  private long place(TimedNode<K, V> node, long now, long delay) {
    long due = now + Math.max(0, Math.min(delay, HORIZON));
    if (due - time < 0) {
      due = time;
    }
    long differing = (due ^ time) >>> TICK_BITS;
    int level = (Long.SIZE - 1 - Long.numberOfLeadingZeros(differing | 1)) / DIGIT_BITS;
    TimedNode<K, V> head = head(level, digit(due, level));
    cancel(node);
    TimedNode<K, V> last = requireNonNull(head.earlier);
    node.earlier = last;
    node.later = head;
    last.later = node;
    head.earlier = node;
    occupied[level] |= 1L << digit(due, level);
    long start = due & -span(level);
    return differing == 0 ? start + TICK : start;
  }

  /** Returns the level whose first slot starts first, the higher of equals, or -1 if empty. */
  private int earliestLevel() {
    int best = -1;
    for (int level = LEVELS - 1; level >= 0; level--) {
      if (occupied[level] != 0 && (best < 0 || firstStart(level) - firstStart(best) < 0)) {
        best = level;
      }
    }
    return best;
  }

  private long firstStart(int level) {
    int ahead = Long.numberOfTrailingZeros(Long.rotateRight(occupied[level], digit(time, level)));
    return (time & -span(level)) + ahead * span(level);
  }

  private void moveTo(long moment) {
    if (moment - time > 0) {
      time = moment;
    }
  }

  private void setNextDue(long moment) {
    nextDue = moment == NEVER ? moment + 1 : moment;
  }

  private static long span(int level) {
    return TICK << (level * DIGIT_BITS);
  }

  private static int digit(long moment, int level) {
    return (int) (moment >>> (TICK_BITS + level * DIGIT_BITS)) & (SLOTS - 1);
  }

  @SuppressWarnings("unchecked")
  private TimedNode<K, V> head(int level, int slot) {
    if (heads[level] == null) {
      heads[level] = (TimedNode<K, V>[]) new TimedNode<?, ?>[SLOTS];
    }
    TimedNode<K, V> head = heads[level][slot];
    if (head == null) {
      head = new TimedNode<>(0, null, null);
      head.earlier = head;
      head.later = head;
      heads[level][slot] = head;
    }
    return head;
  }
}
