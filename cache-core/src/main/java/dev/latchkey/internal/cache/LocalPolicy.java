package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Link;
import dev.latchkey.Policy;
import dev.latchkey.SharedLevel;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.writing.Computes.When;
import dev.latchkey.internal.writing.LocalLink;
import dev.latchkey.internal.writing.Writes.Expect;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.ToLongBiFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A cache's {@link Policy}. It has no state of its own. */
final class LocalPolicy<K, V> implements Policy<K, V>, UnaryOperator<Object> {
  private final Store<K, V> store;
  private final LocalCache<K, V> cache;
  private final ExpiryRules<K, V> lifetimes;
  private final PolicyEntries<K, V> copies;

  LocalPolicy(LocalCache<K, V> cache) {
    this.cache = cache;
    this.store = cache.store;
    this.lifetimes = cache.lifetimes;
    this.copies = new PolicyEntries<>(store, lifetimes, cache.entries);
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
  public @Nullable CacheEntry<K, V> getEntryIfPresentQuietly(K key) {
    return copies.copy(store.find(cache.entries.hash(key), key), lifetimes.now());
  }

  @Override
  public Map<K, CompletableFuture<V>> refreshes() {
    return cache.loads.futures().refreshes();
  }

  @Override
  public Optional<Eviction<K, V>> eviction() {
    return store.contents().maximum() == UNSET ? Optional.empty() : Optional.of(new Bound());
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterWrite() {
    return rule(ExpiryRules.Rule.AFTER_WRITE, lifetimes::ageSinceWrite).map(rule -> rule);
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterAccess() {
    return rule(ExpiryRules.Rule.AFTER_ACCESS, lifetimes::ageSinceAccess).map(rule -> rule);
  }

  @Override
  public Optional<FixedRefresh<K, V>> refreshAfterWrite() {
    return rule(ExpiryRules.Rule.REFRESH, lifetimes::ageSinceWrite).map(rule -> rule);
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
    return new LocalLink<>(cache.components, cache.invalidator, cache.replacements, listener);
  }

  @Override
  public Link<K> link(Link.Listener<? super K> listener, SharedLevel<K, V> level) {
    requireNonNull(level, "level");
    if (cache.components.entries().comparesByIdentity()) {
      throw new IllegalStateException("A cache with weak keys cannot be shared");
    }
    var link = new LocalLink<>(cache.components, cache.invalidator, cache.replacements, listener);
    link.onClose(cache.share(level));
    return link;
  }

  /**
   * Keeps the first object of each class for as long as the cache lives, and returns that one. This
   * is for {@code latchkey-caffeine}, which reaches it as a JDK type so that it needs no public
   * name. Released jars of that module rely on it.
   */
  @Override
  public Object apply(Object attachment) {
    return store.attachments.keepFirst(attachment);
  }

  private Optional<Fixed> rule(ExpiryRules.Rule rule, ToLongBiFunction<TimedNode<K, V>, Long> age) {
    return lifetimes.get(rule) == UNSET ? Optional.empty() : Optional.of(new Fixed(rule, age));
  }

  /** Measures the key's entry at the present time, if it has a current value. */
  private Optional<Duration> measure(K key, ToLongBiFunction<TimedNode<K, V>, Long> nanos) {
    Node<K, V> node = store.find(cache.entries.hash(key), key);
    long now = lifetimes.now();
    return lifetimes.valueAt(node, now) != null && node instanceof TimedNode<K, V> timed
        ? Optional.of(Duration.ofNanos(Math.max(0, nanos.applyAsLong(timed, now))))
        : Optional.empty();
  }

  /** Lists entries by a measure that grows with their age. */
  abstract class Aged {
    final ToLongBiFunction<TimedNode<K, V>, Long> age;

    Aged(ToLongBiFunction<TimedNode<K, V>, Long> age) {
      this.age = age;
    }

    public Map<K, V> oldest(int limit) {
      return copies.byTime(age, true).first(limit);
    }

    public <T extends @Nullable Object> T oldest(Function<Stream<CacheEntry<K, V>>, T> function) {
      return copies.byTime(age, true).all(function);
    }

    public Map<K, V> youngest(int limit) {
      return copies.byTime(age, false).first(limit);
    }

    public <T extends @Nullable Object> T youngest(Function<Stream<CacheEntry<K, V>>, T> function) {
      return copies.byTime(age, false).all(function);
    }
  }

  private final class Fixed extends Aged implements FixedExpiration<K, V>, FixedRefresh<K, V> {
    private final ExpiryRules.Rule rule;

    Fixed(ExpiryRules.Rule rule, ToLongBiFunction<TimedNode<K, V>, Long> age) {
      super(age);
      this.rule = rule;
    }

    @Override
    public Duration getExpiresAfter() {
      return Duration.ofNanos(lifetimes.get(rule));
    }

    @Override
    public void setExpiresAfter(Duration duration) {
      long nanos = Arguments.nanos(duration, "duration");
      boolean longer = rule == ExpiryRules.Rule.AFTER_WRITE && nanos > lifetimes.get(rule);
      store.change(rule, nanos);
      if (longer && cache.loads.hasLayer()) {
        cache.replacements.revoke(); // That has moved deadlines past the shared level's lifetime.
      }
    }

    @Override
    public Duration getRefreshesAfter() {
      return getExpiresAfter();
    }

    @Override
    public void setRefreshesAfter(Duration duration) {
      store.change(rule, Arguments.positiveNanos(duration, "duration"));
    }

    @Override
    public Optional<Duration> ageOf(K key) {
      return measure(key, age);
    }

    @Override
    public OptionalLong ageOf(K key, TimeUnit unit) {
      return FixedExpiration.super.ageOf(key, unit);
    }
  }

  private final class Variable extends Aged implements VarExpiration<K, V> {
    Variable() {
      super((node, now) -> now - node.deadline());
    }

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

    @Override
    public @Nullable V compute(
        K key,
        BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function,
        Duration duration) {
      return cache.computes.compute(
          cache.hashForWrite(key),
          key,
          When.ALWAYS,
          Arguments.nanos(duration, "duration"),
          requireNonNull(function, "function"));
    }

    private @Nullable V write(K key, V value, Duration duration, @Nullable Expect expected) {
      return cache.writes.put(
          cache.hashForWrite(key),
          key,
          requireNonNull(value, "value"),
          expected,
          Arguments.nanos(duration, "duration"),
          Deadline.FOREVER);
    }
  }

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
      return copies.byHeat(true).first(limit);
    }

    @Override
    public <T extends @Nullable Object> T hottest(Function<Stream<CacheEntry<K, V>>, T> function) {
      return copies.byHeat(true).all(function);
    }

    @Override
    public Map<K, V> coldest(int limit) {
      return copies.byHeat(false).first(limit);
    }

    @Override
    public <T extends @Nullable Object> T coldest(Function<Stream<CacheEntry<K, V>>, T> function) {
      return copies.byHeat(false).all(function);
    }
  }
}
