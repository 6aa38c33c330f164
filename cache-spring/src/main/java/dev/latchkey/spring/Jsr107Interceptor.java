package dev.latchkey.spring;

import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.CacheOperationInvoker;
import org.springframework.cache.jcache.interceptor.JCacheInterceptor;

/**
 * Spring's interceptor for JSR-107's annotations, changed so that the put after a miss of {@code
 * CacheResult} is a fill. The lookup and the put are on the caller's thread. The other annotations,
 * and {@code skipGet}, look nothing up, so their puts stay writes.
 */
@SuppressWarnings("serial") // Like its superclass, whose fields are not serializable either.
final class Jsr107Interceptor extends JCacheInterceptor {
  private Jsr107Interceptor(JCacheInterceptor original) {
    super(original::getErrorHandler);
    setCacheOperationSource(original.getCacheOperationSource());
    afterPropertiesSet();
  }

  /** Takes and returns objects, so that callers load no class that needs the JSR's jar. */
  static Object replacing(Object original) {
    return new Jsr107Interceptor((JCacheInterceptor) original);
  }

  @Override
  protected @Nullable Object execute(
      CacheOperationInvoker invoker, Object target, Method method, Object[] args) {
    Misses misses = new Misses(/* mayWait= */ true);
    CacheOperationInvoker outside =
        () -> {
          try {
            return Misses.during(null, invoker::invoke);
          } finally {
            misses.expectPut();
          }
        };
    CallScope scope = new CallScope(this, null);
    scope.enter();
    try {
      return Misses.during(misses, () -> super.execute(outside, target, method, args));
    } finally {
      scope.leave();
      misses.end();
    }
  }
}
