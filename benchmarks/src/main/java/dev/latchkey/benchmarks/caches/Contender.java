package dev.latchkey.benchmarks.caches;

import dev.latchkey.benchmarks.report.Palette;
import java.util.Locale;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A cache in one configuration. */
public enum Contender {
  LATCHKEY("Latchkey", Palette.BLUE),
  /** With its default executor, the common pool. */
  CAFFEINE("Caffeine", Palette.ORANGE),
  /** With maintenance on the caller's thread, which is faster on some workloads. */
  CAFFEINE_INLINE("Caffeine inline", Palette.AMBER),
  CACHE2K("cache2k", Palette.GREEN),
  GUAVA("Guava", Palette.PINK),
  /** No bound and no features: the limit that a cache can approach. */
  MAP("ConcurrentHashMap", Palette.GREY);

  private final String label;
  private final Palette colour;

  Contender(String label, Palette colour) {
    this.label = label;
    this.colour = colour;
  }

  public String label() {
    return label;
  }

  /** Returns the name for {@code --caches}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  public Palette colour() {
    return colour;
  }

  /** Returns the library that this is a set-up of, by its default set-up. */
  public Contender library() {
    return this == CAFFEINE_INLINE ? CAFFEINE : this;
  }

  public boolean supports(Feature feature) {
    return switch (this) {
      case MAP -> feature == Feature.NONE;
      case CACHE2K -> !feature.loads() && !feature.has(Setting.AFTER_ACCESS);
      case GUAVA -> !feature.loads();
      case CAFFEINE, CAFFEINE_INLINE ->
          !feature.has(Setting.CLOSER) && !feature.has(Setting.SIZE_ADVICE);
      case LATCHKEY -> true;
    };
  }

  /** Creates the cache as it is best set up for many threads. */
  public Subject create(int maximumSize, Feature feature) {
    if (!supports(feature)) {
      throw new IllegalArgumentException(label + " has no " + feature);
    }
    return switch (this) {
      case LATCHKEY, CAFFEINE, CAFFEINE_INLINE -> loading(maximumSize, feature, null);
      case CACHE2K -> new Cache2kSubject(maximumSize, feature);
      case GUAVA -> new GuavaSubject(maximumSize, feature);
      case MAP -> new MapSubject();
    };
  }

  /** Creates Latchkey or Caffeine as in the service rows, on a clock of nanoseconds. */
  public LoadingSubject createOnClock(int maximumSize, LongSupplier clock) {
    return loading(maximumSize, Feature.SERVICE, clock);
  }

  private LoadingSubject loading(int maximumSize, Feature feature, @Nullable LongSupplier clock) {
    return switch (this) {
      case LATCHKEY -> new LatchkeySubject(maximumSize, feature, clock);
      case CAFFEINE, CAFFEINE_INLINE ->
          new CaffeineSubject(maximumSize, feature, this == CAFFEINE_INLINE, clock);
      case CACHE2K, GUAVA, MAP -> throw new IllegalArgumentException(label + " has no loader here");
    };
  }
}
