package dev.latchkey.spring;

import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The loads that a thread is running. A bulk method often calls the single one, or the other way
 * round. The inner call must go past the cache: it would wait for the outer one's load, or hand a
 * refresh the very value that is to be replaced.
 */
record OwnLoads(SpringCache cache, Set<Object> keys, boolean bulk, @Nullable OwnLoads outer) {
  private static final ThreadLocal<@Nullable OwnLoads> INNERMOST = new ThreadLocal<>();

  static <T extends @Nullable Object> T run(
      SpringCache cache, Set<Object> keys, boolean bulk, Supplier<T> load) {
    OwnLoads outer = INNERMOST.get();
    INNERMOST.set(new OwnLoads(cache, keys, bulk, outer));
    try {
      return load.get();
    } finally {
      INNERMOST.set(outer);
    }
  }

  static boolean exist() {
    return INNERMOST.get() != null;
  }

  static boolean include(SpringCache cache, Object key, boolean onlyInBulk) {
    for (OwnLoads load = INNERMOST.get(); load != null; load = load.outer) {
      if (load.cache == cache && (load.bulk || !onlyInBulk) && load.keys.contains(key)) {
        return true;
      }
    }
    return false;
  }
}
