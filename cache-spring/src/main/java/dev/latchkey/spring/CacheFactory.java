package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.task.TaskDecorator;

/**
 * Builds each cache from the properties and the customizers.
 *
 * <p>The builder refuses a setting that repeats or contradicts an earlier one, so sources are
 * applied from the strongest to the weakest: customizers and the cache's own properties, which must
 * agree; {@code latchkey.defaults}; the Caffeine spec; the starter's own defaults. Each source of
 * properties is first tried alone, so that a bad one stops start-up even if no cache exists yet.
 */
final class CacheFactory {
  private static final Setting<Long> DEFAULT_BOUND =
      new Setting<>("the default bound", 10_000L, Latchkey::maximumSize);
  private static final Setting<Boolean> STATISTICS =
      new Setting<>("the default statistics", true, (builder, on) -> builder.recordStats());

  private final LatchkeyProperties properties;
  private final List<LatchkeyCustomizer> customizers;
  private final @Nullable TaskDecorator decorator;
  private final Writer writer;
  private final List<String> listedNames;
  private final List<Setting<?>> inherited = new ArrayList<>();

  CacheFactory(
      LatchkeyProperties properties,
      Binder binder,
      List<LatchkeyCustomizer> customizers,
      @Nullable TaskDecorator decorator,
      Writer writer) {
    this.properties = properties;
    this.customizers = customizers;
    this.decorator = decorator;
    this.writer = writer;
    listedNames =
        binder.bind("spring.cache.cache-names", Bindable.listOf(String.class)).orElse(List.of());
    inherit(Setting.listOf("latchkey.defaults", properties.defaults()));
    inherit(CaffeineSpec.parse(binder.bind(CaffeineSpec.PROPERTY, String.class).orElse("")));
    if (customizers.isEmpty()) {
      buildBounded("any cache", Latchkey.newBuilder(), new ArrayList<>());
    }
  }

  private void inherit(List<Setting<?>> settings) {
    Latchkey<Object, Object> trial = Latchkey.newBuilder();
    settings.forEach(setting -> setting.apply(trial));
    inherited.addAll(settings);
  }

  /** Returns whether caches are also created on first use, beside the {@link #initialNames}. */
  boolean isDynamic() {
    return listedNames.isEmpty();
  }

  /** Returns the caches that the properties name. */
  Set<String> initialNames() {
    Set<String> names = new LinkedHashSet<>(listedNames);
    names.addAll(properties.caches().keySet());
    for (String name : List.copyOf(names)) {
      // A variable that sets something for "myCache" also shows up as a cache "mycache".
      String relaxed = PropertyNames.relaxed(name);
      if (!relaxed.equals(name) && !listedNames.contains(relaxed)) {
        names.remove(relaxed);
      }
    }
    return names;
  }

  SpringCache create(String name) {
    Map<String, CacheSettings> caches = properties.caches();
    CacheSettings own = caches.getOrDefault(name, caches.get(PropertyNames.relaxed(name)));
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    customizers.forEach(customizer -> customizer.customize(name, builder));
    List<Setting<?>> applied =
        own == null ? new ArrayList<>() : Setting.listOf("latchkey.caches." + name, own);
    applied.forEach(setting -> setting.apply(builder));
    if (choose(own, CacheSettings::recordStats).orElse(true)) {
      STATISTICS.offer(builder);
    }
    Cache<Object, Object> cache = buildBounded("the cache " + name, builder, applied);
    boolean storesNull = choose(own, CacheSettings::cacheAbsenceFor).isEmpty();
    return new SpringCache(name, cache, storesNull, ContextCarrier.of(cache, decorator), writer);
  }

  private Cache<Object, Object> buildBounded(
      String what, Latchkey<Object, Object> builder, List<Setting<?>> applied) {
    for (Setting<?> setting : inherited) {
      if (setting.offer(builder)) {
        applied.add(setting);
      }
    }
    DEFAULT_BOUND.offer(builder);
    try {
      return builder.build();
    } catch (IllegalStateException e) {
      for (Setting<?> setting : applied) {
        if (setting.isMaximumWeight()) {
          throw setting.refusal("no LatchkeyCustomizer bean gives " + what + " a weigher");
        }
      }
      throw new IllegalStateException("Cannot build " + what + ": " + e.getMessage(), e);
    }
  }

  private <T> Optional<T> choose(
      @Nullable CacheSettings own, Function<CacheSettings, @Nullable T> setting) {
    T value = own == null ? null : setting.apply(own);
    return Optional.ofNullable(value != null ? value : setting.apply(properties.defaults()));
  }
}
