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
  private Overrides() {}

  public static boolean loadsInBulk(AsyncCacheLoader<?, ?> loader) {
    return loadAll(loader) || asyncLoadAll(loader);
  }

  static boolean loadAll(AsyncCacheLoader<?, ?> loader) {
    return loader instanceof CacheLoader<?, ?> && has(loader, "loadAll", Set.class);
  }

  static boolean asyncLoad(AsyncCacheLoader<?, ?> loader) {
    return has(loader, "asyncLoad", Object.class, Executor.class);
  }

  static boolean asyncLoadAll(AsyncCacheLoader<?, ?> loader) {
    return has(loader, "asyncLoadAll", Set.class, Executor.class);
  }

  static boolean asyncReload(AsyncCacheLoader<?, ?> loader) {
    return has(loader, "asyncReload", Object.class, Object.class, Executor.class);
  }

  private static boolean has(Object loader, String method, Class<?>... parameters) {
    try {
      Class<?> owner = loader.getClass().getMethod(method, parameters).getDeclaringClass();
      return owner != CacheLoader.class && owner != AsyncCacheLoader.class;
    } catch (NoSuchMethodException | SecurityException e) {
      return true;
    }
  }
}
