package dev.latchkey.replay;

import com.github.benmanes.caffeine.cache.Caffeine;
import dev.latchkey.Latchkey;
import dev.latchkey.benchmarks.cli.QuietCache2k;
import java.time.Duration;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A cache set up so that, on one thread, its policy sees every request and keeps its bound. Each
 * value is its entry's weight.
 */
record ReplayCache(
    Function<Trace.Key, @Nullable Integer> lookUp,
    BiConsumer<Trace.Key, Integer> store,
    Runnable release) {

  static ReplayCache latchkey(Trace trace, long size, LongSupplier clock) {
    var builder = Latchkey.newBuilder();
    if (trace.isWeighted()) {
      builder.maximumWeight(size).weigher((key, weight) -> (Integer) weight);
    } else {
      builder.maximumSize(size);
    }
    trace
        .lifetime()
        .ifPresent(lifetime -> builder.expireAfterWrite(lifetime).ticker(clock::getAsLong));
    var cache = builder.<Trace.Key, Integer>build();
    return new ReplayCache(cache::getIfPresent, cache::put, () -> {});
  }

  static ReplayCache caffeine(Trace trace, long size, LongSupplier clock) {
    var caffeine = Caffeine.newBuilder().executor(Runnable::run);
    if (trace.isWeighted()) {
      caffeine.maximumWeight(size).weigher((key, weight) -> (Integer) weight);
    } else {
      caffeine.maximumSize(size);
    }
    trace
        .lifetime()
        .ifPresent(lifetime -> caffeine.expireAfterWrite(lifetime).ticker(clock::getAsLong));
    var cache = caffeine.<Trace.Key, Integer>build();
    return new ReplayCache(cache::getIfPresent, cache::put, () -> {});
  }

  static ReplayCache cache2k(Trace trace, long size) {
    var builder =
        QuietCache2k.builder()
            .keyType(Trace.Key.class)
            .valueType(Integer.class)
            .strictEviction(true);
    if (trace.isWeighted()) {
      builder.maximumWeight(size).weigher((key, weight) -> weight);
    } else {
      builder.entryCapacity(size);
    }
    var cache = builder.build();
    return new ReplayCache(cache::peek, cache::put, cache::close);
  }

  static ReplayCache lru(Trace trace, long size, LongSupplier clock) {
    var cache =
        new Lru(size, trace.lifetime().map(Duration::toNanos).orElse(Long.MAX_VALUE), clock);
    return new ReplayCache(cache::lookUp, cache::store, () -> {});
  }
}
