package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.CacheLoader;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.spring.Background.Batching;
import dev.latchkey.spring.SpringCache.Nulls;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/**
 * Builds each cache from the properties and the customizers.
 *
 * <p>The builder refuses a setting that repeats or contradicts an earlier one, so sources are
 * applied from the strongest to the weakest: customizers and the cache's own properties, which must
 * agree; {@code latchkey.defaults}; the Caffeine spec; the starter's own defaults. Each source of
 * properties is first tried alone, so that a bad one stops start-up even if no cache exists yet.
 */
final class CacheFactory {
  private static final Log LOG = LogFactory.getLog(LatchkeyAutoConfiguration.class);
  private static final Setting<Long> DEFAULT_BOUND =
      new Setting<>("maximumSize", "the default bound", 10_000L, Latchkey::maximumSize);
  private static final Setting<Boolean> STATISTICS =
      new Setting<>("recordStats", "the default", true, (builder, on) -> builder.recordStats());

  private final Configured configured;
  private final List<LatchkeyCustomizer> customizers;
  private final Options options;

  /** The settings for every cache, the strongest first. */
  private final List<Setting<?>> inherited = new ArrayList<>();

  /** What is chosen for a whole manager. A null leaves the choice to the properties. */
  record Options(
      @Nullable Boolean evictAfterCommit,
      @Nullable Boolean allowNullValues,
      @Nullable Executor executor,
      Supplier<@Nullable ContextCarrier> carrier,
      Surroundings surroundings) {}

  CacheFactory(Configured configured, List<LatchkeyCustomizer> customizers, Options options) {
    this.configured = configured;
    this.customizers = customizers;
    this.options = options;
    inherit(Setting.listOf("latchkey.defaults", configured.properties().defaults()));
    inherit(configured.spec());
    for (Setting<?> setting : inherited) {
      if (setting.isMaximumWeight() && customizers.isEmpty()) {
        throw setting.refusal("no LatchkeyCustomizer bean gives any cache a weigher");
      }
    }
    inherited.add(STATISTICS);
    Executor executor = options.executor;
    if (executor != null) {
      inherited.add(new Setting<>("executor", "virtual threads", executor, Latchkey::executor));
    }
    // A cache that only variables name is created on first use, which is too late to refuse it.
    configured.byVariable().forEach((name, own) -> tryAlone(ownSettings(name, own)));
    if (evictsAfterCommit() && !Transaction.isSupportedBy(options.surroundings.classLoader())) {
      throw new InvalidProperty(
          "latchkey.evict-after-commit", true, "it needs spring-tx on the class path");
    }
  }

  private void inherit(List<Setting<?>> settings) {
    tryAlone(settings);
    inherited.addAll(settings);
  }

  private void tryAlone(List<Setting<?>> settings) {
    Latchkey<Object, Object> trial = Latchkey.newBuilder();
    settings.forEach(setting -> setting.apply(trial));
  }

  Configured configured() {
    return configured;
  }

  private boolean evictsAfterCommit() {
    Boolean chosen = options.evictAfterCommit;
    return chosen != null ? chosen : configured.properties().evictAfterCommit();
  }

  private static List<Setting<?>> ownSettings(String name, @Nullable CacheSettings own) {
    return own == null ? List.of() : Setting.listOf("latchkey.caches." + name, own);
  }

  SpringCache create(String name) {
    CacheSettings own = configured.settingsOf(name);
    if (own == null) {
      warnOfNamesAlike(name);
    }
    Nulls nulls = nulls(own);
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    customizers.forEach(customizer -> customizer.customize(name, builder));
    List<Setting<?>> given = new ArrayList<>(ownSettings(name, own));
    given.forEach(setting -> setting.apply(builder));
    addInherited(name, builder, given, nulls);
    Duration share = sharedLifetime(own);
    if (share != null) {
      new Setting<>("expireAfterWrite", "share", share, Latchkey::expireAfterWrite).offer(builder);
    }

    boolean inBatches = given.stream().anyMatch(Setting::isRefreshInBatches);
    try {
      return inBatches
          ? assembleBatching(name, builder, nulls, requireBatchMethod(name))
          : assemble(name, builder.build(), nulls, new BackgroundRuns(), null);
    } catch (IllegalStateException e) {
      for (Setting<?> setting : given) {
        if (setting.isMaximumWeight() && String.valueOf(e.getMessage()).contains("weigher")) {
          throw setting.refusal(
              "no LatchkeyCustomizer bean gives the cache " + name + " a weigher");
        }
      }
      throw new IllegalStateException("Cannot build the cache " + name + ": " + e.getMessage(), e);
    }
  }

  /** Applies the properties that suit a cache which another provider builds, and nothing else. */
  void applyProperties(String name, Latchkey<Object, Object> builder) {
    Set<String> decided = new HashSet<>();
    for (Setting<?> setting : ownSettings(name, configured.settingsOf(name))) {
      if (decided.add(setting.name()) && !setting.isRefreshInBatches()) {
        setting.apply(builder);
      }
    }
    var defaults = Setting.listOf("latchkey.defaults", configured.properties().defaults());
    Stream.concat(defaults.stream(), Stream.of(STATISTICS))
        .filter(setting -> !setting.isRefreshInBatches() && !setting.isMaximumWeight())
        .filter(setting -> decided.add(setting.name()))
        .forEach(setting -> setting.offer(builder));
  }

  private BatchRefresh requireBatchMethod(String name) {
    BatchRefresh method = batchMethodOf(name);
    if (method == null) {
      throw new IllegalStateException(
          "refresh-in-batches needs exactly one @BulkCacheable method for it, with ids as keys");
    }
    return method;
  }

  private SpringCache assembleBatching(
      String name, Latchkey<Object, Object> builder, Nulls nulls, BatchRefresh batches) {
    BackgroundRuns runs = new BackgroundRuns();
    AtomicReference<SpringCache> owner = new AtomicReference<>();
    LoadingCache<Object, Object> cache =
        builder.build(
            CacheLoader.bulk(
                keys ->
                    runs.run(
                        () -> true,
                        () ->
                            requireNonNull(owner.get()).loadAll(Set.copyOf(keys), batches::load))));
    SpringCache made = assemble(name, cache, nulls, runs, new Batching(cache, batches::isId));
    owner.set(made);
    return made;
  }

  private SpringCache assemble(
      String name,
      Cache<Object, Object> cache,
      Nulls nulls,
      BackgroundRuns runs,
      @Nullable Batching batching) {
    Duration share = sharedLifetime(configured.settingsOf(name));
    Background background =
        share != null || Background.isUsedBy(cache)
            ? new Background(cache, options.carrier, runs, batching)
            : null;
    return evictsAfterCommit()
        ? new TransactionalCache(name, cache, nulls, background, share)
        : new SpringCache(name, cache, nulls, background, share);
  }

  private @Nullable Duration sharedLifetime(@Nullable CacheSettings own) {
    Duration share = own == null ? null : own.share();
    share = share != null ? share : configured.properties().defaults().share();
    return share == null || share.isZero() ? null : share;
  }

  private @Nullable BatchRefresh batchMethodOf(String name) {
    List<BatchRefresh> methods = options.surroundings.bulkMethodsOf(name);
    return methods.size() == 1 && methods.get(0).hasIdsAsKeys() ? methods.get(0) : null;
  }

  private void warnOfNamesAlike(String name) {
    for (String other : configured.names()) {
      if (CacheNames.relaxed(other).equals(CacheNames.relaxed(name))) {
        LOG.warn(
            "The settings for the cache '%s' do not apply to '%s'. If they should, spell it latchkey.caches[%s]"
                .formatted(other, name, name));
      }
    }
  }

  /** The strongest source that says anything about null decides. */
  private Nulls nulls(@Nullable CacheSettings own) {
    if (own != null && own.cacheAbsenceFor() != null) {
      return Nulls.ABSENT;
    }
    CacheSettings defaults = configured.properties().defaults();
    Boolean allowed = own == null ? null : own.allowNullValues();
    allowed = allowed != null ? allowed : options.allowNullValues;
    allowed = allowed != null ? allowed : defaults.allowNullValues();
    if (Boolean.FALSE.equals(allowed)) {
      return Nulls.REFUSED;
    }
    return defaults.cacheAbsenceFor() != null ? Nulls.ABSENT : Nulls.STORED;
  }

  /**
   * Adds the shared settings that fit the cache, to the builder and to {@code given}. A maximum
   * weight comes last, so that a cache without a weigher gets a size instead.
   */
  private void addInherited(
      String name, Latchkey<Object, Object> builder, List<Setting<?>> given, Nulls nulls) {
    Set<String> decided = new HashSet<>();
    given.forEach(setting -> decided.add(setting.name()));
    if (nulls == Nulls.REFUSED) {
      decided.add(CacheNames.relaxed("cache-absence-for"));
    }
    List<Setting<?>> weights = new ArrayList<>();
    for (Setting<?> setting : inherited) {
      if (setting.isMaximumWeight()) {
        weights.add(setting);
      } else if (decided.add(setting.name())
          && (!setting.isRefreshInBatches() || batchMethodOf(name) != null)) {
        if (setting.offer(builder)) {
          given.add(setting);
        }
      }
    }
    if (DEFAULT_BOUND.offer(builder) && !weights.isEmpty()) {
      LOG.warn(
          "%s does not apply to the cache '%s', which has no weigher; it holds up to %d entries"
              .formatted(weights.get(0).property(), name, DEFAULT_BOUND.value()));
    }
    weights.forEach(weight -> weight.offer(builder));
  }
}
