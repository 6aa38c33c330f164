package dev.latchkey.caffeine.moving;

import static com.github.benmanes.caffeine.cache.RemovalCause.EXPLICIT;

import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.CaffeineSpec;
import com.github.benmanes.caffeine.cache.LoadingCache;
import com.github.benmanes.caffeine.cache.stats.CacheStats;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Written for Caffeine. {@code RenameTest} moves a copy, and compares what the two observe. */
public final class JavaProgram implements Supplier<List<String>> {
  @Override
  public List<String> get() {
    // Longer names, such as those of other libraries' classes, must stay.
    List<String> seen = new ArrayList<>(List.of("CaffeineCacheMetrics", "setCaffeineSpec"));
    Caffeine<Object, Object> builder = Caffeine.from(CaffeineSpec.parse("recordStats"));
    LoadingCache<String, Integer> lengths =
        builder
            .executor(Runnable::run)
            .ticker(com.github.benmanes.caffeine.cache.Ticker.disabledTicker())
            .removalListener((key, value, cause) -> seen.add(key + " " + (cause == EXPLICIT)))
            .build(String::length);
    seen.add("length " + lengths.get("tea"));
    lengths.invalidate("tea");
    CacheStats stats = lengths.stats();
    seen.add("loads " + stats.loadCount());
    return seen;
  }
}
