package dev.latchkey.spring;

import dev.latchkey.Latchkey;
import dev.latchkey.LatchkeySpec;
import dev.latchkey.Scheduler;
import dev.latchkey.Ticker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One call on the builder, with the property to blame if the builder refuses it.
 *
 * @param name the builder's method, however it is spelt
 */
record Setting<T>(
    String name, String property, T value, BiConsumer<Latchkey<Object, Object>, T> setter) {
  /** Each coarse clock has a thread while it is read, so caches share them. */
  private static final Map<Duration, Ticker> COARSE_CLOCKS = new ConcurrentHashMap<>();

  Setting {
    name = CacheNames.relaxed(name);
  }

  /** Returns the settings that are given under a prefix. */
  static List<Setting<?>> listOf(String prefix, CacheSettings given) {
    Collector all = new Collector(prefix, new ArrayList<>());
    all.add("maximum-size", given.maximumSize(), Latchkey::maximumSize);
    all.add("maximum-weight", given.maximumWeight(), Latchkey::maximumWeight);
    all.add("initial-capacity", given.initialCapacity(), Latchkey::initialCapacity);
    all.add("expire-after-write", given.expireAfterWrite(), Latchkey::expireAfterWrite);
    all.add("expire-after-access", given.expireAfterAccess(), Latchkey::expireAfterAccess);
    all.add("jitter", given.jitter(), Latchkey::jitter);
    all.add("refresh-after-write", given.refreshAfterWrite(), Latchkey::refreshAfterWrite);
    all.add("refresh-mode", given.refreshMode(), Latchkey::refreshMode);
    all.add("load-timeout", given.loadTimeout(), Latchkey::loadTimeout);
    all.add("stale-if-error", given.staleIfError(), Latchkey::staleIfError);
    all.add("cache-absence-for", given.cacheAbsenceFor(), Latchkey::cacheAbsenceFor);
    all.add("maximum-refreshes", given.maximumRefreshes(), Latchkey::maximumRefreshes);
    all.add(
        "coarse-clock",
        given.coarseClock(),
        (builder, step) -> builder.ticker(COARSE_CLOCKS.computeIfAbsent(step, Ticker::coarse)));
    all.addSwitch("record-stats", given.recordStats(), Latchkey::recordStats);
    all.addSwitch("record-size-advice", given.recordSizeAdvice(), Latchkey::recordSizeAdvice);
    all.addSwitch("weak-keys", given.weakKeys(), Latchkey::weakKeys);
    all.addSwitch("weak-values", given.weakValues(), Latchkey::weakValues);
    all.addSwitch("soft-values", given.softValues(), Latchkey::softValues);
    all.addSwitch(
        "prompt-expiry",
        given.promptExpiry(),
        builder -> builder.scheduler(Scheduler.systemScheduler()));
    if (given.cacheAbsenceFor() != null && Boolean.FALSE.equals(given.allowNullValues())) {
      throw new InvalidProperty(
          prefix + ".allow-null-values", false, "it cannot be combined with cache-absence-for");
    }
    Duration share = given.share();
    if (share != null && (share.isNegative() || share.toDays() > 3_653)) {
      throw new InvalidProperty(
          prefix + ".share", share, "give a lifetime of up to ten years, or 0");
    }
    var backoff = given.retryBackoff();
    all.addPair(
        "retry-backoff",
        "first and longest",
        backoff.first(),
        backoff.longest(),
        (first, longest) -> builder -> builder.retryBackoff(first, longest));
    var batches = given.refreshInBatches();
    all.addPair(
        "refresh-in-batches",
        "largest and linger",
        batches.largest(),
        batches.linger(),
        (largest, linger) -> builder -> builder.refreshInBatches(largest, linger));
    return all.settings;
  }

  /** Returns the options of a spec such as "maximumSize=500,expireAfterAccess=10m". */
  static List<Setting<?>> listOfSpec(String property, String spec) {
    List<Setting<?>> settings = new ArrayList<>();
    for (String option : spec.split(",", -1)) {
      if (!option.isBlank()) {
        String[] parts = option.split("=", 2);
        String name = parts[0].strip();
        settings.add(
            new Setting<>(
                name,
                property + "[" + name + "]",
                parts.length == 2 ? parts[1].strip() : "no value",
                (builder, value) -> LatchkeySpec.parse(option).applyTo(builder)));
      }
    }
    return settings;
  }

  /** Applies this setting, which must not repeat or contradict what the builder has. */
  void apply(Latchkey<Object, Object> builder) {
    try {
      setter.accept(builder, value);
    } catch (IllegalArgumentException | IllegalStateException e) {
      throw refusal(String.valueOf(e.getMessage()));
    }
  }

  /** Applies this valid setting and returns true, unless the builder has one that outranks it. */
  boolean offer(Latchkey<Object, Object> builder) {
    try {
      setter.accept(builder, value);
      return true;
    } catch (IllegalStateException outranked) {
      return false;
    }
  }

  boolean isNever() {
    return value.equals(CacheSettings.NEVER);
  }

  boolean isMaximumWeight() {
    return name.equals("maximumweight");
  }

  boolean isRefreshInBatches() {
    return name.equals("refreshinbatches");
  }

  InvalidProperty refusal(String reason) {
    return new InvalidProperty(property, value, reason);
  }

  private record Collector(String prefix, List<Setting<?>> settings) {
    <T> void add(String name, @Nullable T value, BiConsumer<Latchkey<Object, Object>, T> setter) {
      if (value != null) {
        boolean never = value.equals(CacheSettings.NEVER);
        settings.add(
            new Setting<>(
                name, prefix + "." + name, value, never ? (builder, unused) -> {} : setter));
      }
    }

    <A, B> void addPair(
        String name,
        String parts,
        @Nullable A first,
        @Nullable B second,
        BiFunction<A, B, Consumer<Latchkey<Object, Object>>> setter) {
      List<?> given = Stream.of(first, second).filter(Objects::nonNull).toList();
      if (first != null && second != null) {
        add(name, given, (builder, both) -> setter.apply(first, second).accept(builder));
      } else if (!given.isEmpty()) {
        throw new InvalidProperty(prefix + "." + name, given, "give both " + parts);
      }
    }

    /** A switch that is off does nothing, but still outranks a weaker one that is on. */
    void addSwitch(String name, @Nullable Boolean on, Consumer<Latchkey<Object, Object>> setter) {
      add(
          name,
          on,
          (builder, given) -> {
            if (given) {
              setter.accept(builder);
            }
          });
    }
  }
}
