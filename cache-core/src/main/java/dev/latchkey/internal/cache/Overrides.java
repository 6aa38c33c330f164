package dev.latchkey.internal.cache;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.CacheLoader;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Finds out which optional methods a loader has of its own. Where reflection is restricted, each
 * counts as overridden: calling a default method gives the same result, only less directly.
 */
public final class Overrides {
  private static final int LOAD_ALL = 1;
  private static final int ASYNC_LOAD = 2;
  private static final int ASYNC_LOAD_ALL = 4;
  private static final int ASYNC_RELOAD = 8;

  /** Reflection would be a tenth of building a cache. An Integer pins no class loader. */
  private static final ClassValue<Integer> OWN =
      new ClassValue<>() {
        @Override
        protected Integer computeValue(Class<?> type) {
          return (has(type, "loadAll", Set.class) ? LOAD_ALL : 0)
              | (has(type, "asyncLoad", Object.class, Executor.class) ? ASYNC_LOAD : 0)
              | (has(type, "asyncLoadAll", Set.class, Executor.class) ? ASYNC_LOAD_ALL : 0)
              | (has(type, "asyncReload", Object.class, Object.class, Executor.class)
                  ? ASYNC_RELOAD
                  : 0);
        }
      };

  private Overrides() {}

  public static boolean loadsInBulk(AsyncCacheLoader<?, ?> loader) {
    return loadAll(loader) || asyncLoadAll(loader);
  }

  static boolean loadAll(AsyncCacheLoader<?, ?> loader) {
    return loader instanceof CacheLoader<?, ?> && has(loader, LOAD_ALL);
  }

  static boolean asyncLoad(AsyncCacheLoader<?, ?> loader) {
    return has(loader, ASYNC_LOAD);
  }

  static boolean asyncLoadAll(AsyncCacheLoader<?, ?> loader) {
    return has(loader, ASYNC_LOAD_ALL);
  }

  static boolean asyncReload(AsyncCacheLoader<?, ?> loader) {
    return has(loader, ASYNC_RELOAD);
  }

  private static boolean has(Object loader, int method) {
    return (OWN.get(loader.getClass()) & method) != 0;
  }

  private static boolean has(Class<?> type, String method, Class<?>... parameters) {
    try {
      Class<?> owner = type.getMethod(method, parameters).getDeclaringClass();
      return owner != CacheLoader.class && owner != AsyncCacheLoader.class;
    } catch (NoSuchMethodException | SecurityException e) {
      return true;
    }
  }
}
