package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Link;
import dev.latchkey.Policy;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.writing.LocalLink;
import dev.latchkey.internal.writing.Writes.Expect;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.PriorityQueue;
import java.util.function.ToLongBiFunction;
import org.jspecify.annotations.Nullable;

/** A cache's {@link Policy}. It has no state of its own. */
final class LocalPolicy<K, V> implements Policy<K, V> {
  private final Store<K, V> store;
  private final LocalCache<K, V> cache;
  private final Lifetimes<K, V> lifetimes;

  LocalPolicy(LocalCache<K, V> cache) {
    this.cache = cache;
    this.store = cache.store;
    this.lifetimes = cache.lifetimes;
  }

  @Override
  public boolean isRecordingStats() {
    return cache.stats.isEnabled();
  }

  @Override
  public @Nullable V getIfPresentQuietly(K key) {
    return cache.reads.peek(key);
  }

  @Override
  public Optional<Eviction<K, V>> eviction() {
    return store.contents().maximum() == UNSET ? Optional.empty() : Optional.of(new Bound());
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterWrite() {
    return rule(lifetimes.get(Lifetimes.Rule.AFTER_WRITE), lifetimes::ageSinceWrite)
        .map(rule -> rule);
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterAccess() {
    return rule(lifetimes.get(Lifetimes.Rule.AFTER_ACCESS), lifetimes::ageSinceAccess)
        .map(rule -> rule);
  }

  @Override
  public Optional<FixedRefresh<K, V>> refreshAfterWrite() {
    return rule(lifetimes.get(Lifetimes.Rule.REFRESH), lifetimes::ageSinceWrite).map(rule -> rule);
  }

  @Override
  public boolean refreshesByAge() {
    return lifetimes.refreshes();
  }

  @Override
  public Optional<VarExpiration<K, V>> expireVariably() {
    return lifetimes.isVariable() ? Optional.of(new Variable()) : Optional.empty();
  }

  @Override
  public Optional<Duration> loadTimeout() {
    return cache.loads.timeout();
  }

  @Override
  public Fill<V> beginFill(K key) {
    return cache.loads.beginFill(key);
  }

  @Override
  public Link<K> link(Link.Listener<? super K> listener) {
    return new LocalLink<>(cache.parts, cache.invalidator, cache.replacements, listener);
  }

  private Optional<Rule> rule(long nanos, ToLongBiFunction<TimedNode<K, V>, Long> age) {
    return nanos == UNSET ? Optional.empty() : Optional.of(new Rule(nanos, age));
  }

  /** Measures the key's entry at the present time, if it has a current value. */
  private Optional<Duration> measure(K key, ToLongBiFunction<TimedNode<K, V>, Long> nanos) {
    Node<K, V> node = store.find(cache.entries.hash(key), key);
    long now = lifetimes.now();
    return lifetimes.valueAt(node, now) != null && node instanceof TimedNode<K, V> timed
        ? Optional.of(Duration.ofNanos(Math.max(0, nanos.applyAsLong(timed, now))))
        : Optional.empty();
  }

  private final class Rule implements FixedExpiration<K, V>, FixedRefresh<K, V> {
    private final Duration duration;
    private final ToLongBiFunction<TimedNode<K, V>, Long> age;

    Rule(long nanos, ToLongBiFunction<TimedNode<K, V>, Long> age) {
      this.duration = Duration.ofNanos(nanos);
      this.age = age;
    }

    @Override
    public Duration getExpiresAfter() {
      return duration;
    }

    @Override
    public Duration getRefreshesAfter() {
      return duration;
    }

    @Override
    public Optional<Duration> ageOf(K key) {
      return measure(key, age);
    }
  }

  private final class Variable implements VarExpiration<K, V> {
    @Override
    public Optional<Duration> getExpiresAfter(K key) {
      return measure(key, (node, now) -> node.deadline() - now);
    }

    @Override
    public void setExpiresAfter(K key, Duration duration) {
      cache.reads.setDeadline(key, Arguments.nanos(duration, "duration"));
    }

    @Override
    public @Nullable V put(K key, V value, Duration duration) {
      return write(key, value, duration, Expect.ANYTHING);
    }

    @Override
    public @Nullable V putIfAbsent(K key, V value, Duration duration) {
      return write(key, value, duration, null);
    }

    private @Nullable V write(K key, V value, Duration duration, @Nullable Expect expected) {
      return cache.writes.put(
          cache.entries.hash(key),
          key,
          requireNonNull(value, "value"),
          expected,
          Arguments.nanos(duration, "duration"),
          Deadline.FOREVER);
    }
  }

  private record Ranked<K, V>(K key, V value, long rank) {}

  private final class Bound implements Eviction<K, V>, SizeAdvice.Source {
    @Override
    public @Nullable SizeAdvice advice() {
      return cache.stats.advice();
    }

    @Override
    public OptionalDouble hitRateAt(double factor) {
      OptionalDouble none = Eviction.super.hitRateAt(factor); // Checks the factor.
      SizeAdvice advice = advice();
      return advice == null ? none : advice.hitRateAt(factor, cache.stats());
    }

    @Override
    public boolean isWeighted() {
      return cache.entries.isWeighted();
    }

    @Override
    public long getMaximum() {
      return store.contents().maximum();
    }

    @Override
    public void setMaximum(long maximum) {
      Arguments.notNegative(maximum, "maximum");
      store.setMaximum(maximum);
      SizeAdvice advice = advice();
      if (advice != null) {
        advice.setMaximum(getMaximum(), cache.stats());
      }
    }

    @Override
    public OptionalLong weightedSize() {
      return isWeighted() ? OptionalLong.of(store.contents().weight()) : OptionalLong.empty();
    }

    @Override
    public OptionalInt weightOf(K key) {
      Node<K, V> node = store.find(cache.entries.hash(key), key);
      return isWeighted() && node != null && lifetimes.valueAt(node, lifetimes.now()) != null
          ? OptionalInt.of(node.weight())
          : OptionalInt.empty();
    }

    @Override
    public Map<K, V> hottest(int limit) {
      return top(limit, 1);
    }

    @Override
    public Map<K, V> coldest(int limit) {
      return top(limit, -1);
    }

    /** Weightless entries, which eviction never considers, are not ranked. */
    private Map<K, V> top(int limit, long sign) {
      Arguments.notNegative(limit, "limit");
      long now = lifetimes.now();
      Comparator<Ranked<K, V>> order = Comparator.comparingLong(Ranked::rank);
      PriorityQueue<Ranked<K, V>> best = new PriorityQueue<>(order);
      store
          .contents()
          .forEachEvictable(
              (node, heat) -> {
                K key = node.key();
                V value = lifetimes.valueAt(node, now);
                if (key != null && value != null) {
                  best.add(new Ranked<>(key, value, sign * heat));
                }
                if (best.size() > limit) {
                  best.remove();
                }
              });
      List<Ranked<K, V>> sorted = new ArrayList<>(best);
      sorted.sort(order.reversed());
      Map<K, V> entries = new LinkedHashMap<>();
      sorted.forEach(ranked -> entries.put(ranked.key, ranked.value));
      return Collections.unmodifiableMap(entries);
    }
  }
}
