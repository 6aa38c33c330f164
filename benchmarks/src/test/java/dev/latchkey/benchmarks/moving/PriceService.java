package dev.latchkey.benchmarks.moving;

import com.github.benmanes.caffeine.cache.AsyncCacheLoader;
import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.CaffeineSpec;
import com.github.benmanes.caffeine.cache.Policy;
import com.github.benmanes.caffeine.cache.RemovalCause;
import com.github.benmanes.caffeine.cache.Scheduler;
import com.github.benmanes.caffeine.cache.stats.CacheStats;
import com.github.benmanes.caffeine.cache.stats.ConcurrentStatsCounter;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongSupplier;

/** A service written for Caffeine. {@link MovingTest} compiles this source for both libraries. */
public final class PriceService implements Prices {
  private final AsyncLoadingCache<String, Integer> prices;
  private final Cache<Object, Integer> discounts;

  public PriceService(
      String spec,
      Function<Set<? extends String>, CompletableFuture<Map<String, Integer>>> source,
      LongSupplier clock,
      Consumer<String> evictions) {
    prices =
        Caffeine.from(CaffeineSpec.parse(spec))
            .ticker(clock::getAsLong)
            .executor(Runnable::run)
            .scheduler(Scheduler.disabledScheduler())
            .evictionListener(
                (String product, Integer price, RemovalCause cause) ->
                    evictions.accept(product + "=" + price + " " + cause))
            .buildAsync(AsyncCacheLoader.bulk((products, executor) -> source.apply(products)));
    // A second cache, because Caffeine refuses weak keys with an eviction listener in an async one.
    discounts =
        Caffeine.from("weakKeys")
            .expireAfterAccess(1, TimeUnit.DAYS)
            .ticker(clock::getAsLong)
            .executor(Runnable::run)
            .recordStats(ConcurrentStatsCounter::new)
            .evictionListener(
                (visit, discount, cause) ->
                    evictions.accept(visit + "=" + discount + " " + cause.wasEvicted()))
            .build();
  }

  @Override
  public CompletableFuture<Integer> price(Object visit, String product) {
    int discount = discounts.get(visit, unused -> 0);
    return prices.get(product).thenApply(price -> price - discount);
  }

  @Override
  public CompletableFuture<Map<String, Integer>> prices(List<String> products) {
    return prices.getAll(products);
  }

  @Override
  public void reprice(String product, CompletableFuture<Integer> price) {
    prices.put(product, price);
  }

  @Override
  public void raise(String product, int amount) {
    prices.asMap().computeIfPresent(product, (key, price) -> price.thenApply(old -> old + amount));
  }

  @Override
  public void grantDiscount(Object visit, int discount) {
    discounts.put(visit, discount);
  }

  @Override
  public List<String> oldestProducts(int limit) {
    Policy<String, Integer> policy = prices.synchronous().policy();
    return List.copyOf(policy.expireAfterWrite().orElseThrow().oldest(limit).keySet());
  }

  @Override
  public String statistics() {
    CacheStats all = prices.synchronous().stats().plus(discounts.stats());
    return all.hitCount()
        + " hits, "
        + all.missCount()
        + " misses, "
        + all.evictionCount()
        + " gone";
  }

  @Override
  public void tidy() {
    prices.synchronous().cleanUp();
    discounts.cleanUp();
  }
}
