package dev.latchkey;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * A store outside the process that a cache asks before it calls a loader, over any transport; see
 * {@link Policy#link(Link.Listener, SharedLevel)}. It is asked on a miss and for a timed refresh.
 * Hits, writes and explicit refreshes never reach it.
 *
 * <p>Once the link's listener has heard of a change, the level must not answer with a value that
 * the change has outdated.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface SharedLevel<K, V> {
  /**
   * Looks for values, without blocking. The answer may take as long as somebody else's load does.
   * It covers every key, except that keys being loaded elsewhere may be left out of an answer that
   * has a {@link Turn}; the cache asks for those again once it has ended its turns.
   *
   * <p>A level that cannot be reached answers with turns that do nothing. A failed future fails the
   * load. If the cache cancels the future, the level ends the turns that it would have given.
   *
   * @param keys the keys, each with the age from which a value is too old to be of use
   * @param executor runs all later work, which includes completing the future
   */
  CompletableFuture<Map<K, Answer<V>>> lookUp(Map<K, Duration> keys, Executor executor);

  /** Returns the longest that the cache may keep a value which it loaded in a {@link Turn}. */
  Duration lifetime();

  /**
   * Called once, before the first lookup. A level whose values outlast a release of the application
   * needs the rules to tell which of them still fit.
   */
  default void attach(Rules<K, V> rules) {}

  /**
   * What the cache would make of a value that it had loaded itself. A stored value that lacks one
   * of these tags, or is as old as this lifetime, must be loaded anew. The methods that take a
   * value run the application's code, so call them only on a lookup's executor.
   *
   * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
   */
  interface Rules<K, V> {
    /** Returns whether the cache was built with tags. If not, any tag invalidates all it holds. */
    boolean hasTags();

    /** Returns the value's tags. */
    Set<String> tags(K key, V value);

    /** Returns how long after its load the value expires, at most {@link SharedLevel#lifetime}. */
    Duration lifetime(K key, V value);
  }

  /** What a level says about one key. */
  sealed interface Answer<V> permits Found, Turn {}

  /**
   * A value that was loaded before.
   *
   * @param age the time since it was loaded, which counts towards its expiry and its refresh
   * @param timeLeft the longest that the cache may keep it
   */
  record Found<V>(V value, Duration age, Duration timeLeft) implements Answer<V> {
    /** Refuses nulls. */
    public Found {
      requireNonNull(value, "value");
      requireNonNull(age, "age");
      requireNonNull(timeLeft, "timeLeft");
    }
  }

  /**
   * There is no value, and it is this cache's turn to load one. The first call of any method ends
   * the turn, and later calls do nothing. No method blocks or throws.
   */
  non-sealed interface Turn<V> extends Answer<V> {
    /**
     * Hands over the loader's value.
     *
     * @param lifetime the time after which the value expires, at most {@link #lifetime}
     */
    void loaded(V value, Set<String> tags, Duration lifetime);

    /** Says that the source has no value. */
    void foundNothing();

    /** Says that the load failed or will not happen. */
    void giveUp();
  }
}
