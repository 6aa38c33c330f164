package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache.ValueWrapper;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.core.SpringProperties;
import org.springframework.util.ClassUtils;

/** The kind of result of a method that does not block: a future, a publisher, or a suspension. */
interface AsyncResult {
  /** Returns null if Spring caches the method's result as it is. */
  static @Nullable AsyncResult of(Method method) {
    if (CompletableFuture.class.isAssignableFrom(method.getReturnType())) {
      return new Future(method);
    }
    return ClassUtils.isPresent("reactor.core.publisher.Mono", AsyncResult.class.getClassLoader())
            && !SpringProperties.getFlag(CacheAspectSupport.IGNORE_REACTIVESTREAMS_PROPERTY_NAME)
        ? ReactiveResult.of(method)
        : null;
  }

  /**
   * Starts the work behind what the method returned, and returns the value to cache.
   *
   * @param timeout the cache's limit on a load, if it has one
   */
  CompletableFuture<?> toValue(@Nullable Object returned, @Nullable Duration timeout);

  /** Returns a cached value as the method would have. */
  Object fromValue(CompletableFuture<?> value);

  /** Returns a result for which the method is called only if no other instance has the value. */
  Object afterLookUp(SharedMiss miss);

  /** Returns a result that runs the action before it fails. */
  Object onFailure(Object returned, Runnable action);

  /** Puts right what Spring returns for a hit, given the cache's answer if that is known. */
  default @Nullable Object fromHit(Object returned, Supplier<@Nullable ValueWrapper> retrieved) {
    return returned;
  }

  /**
   * Returns the method's result with the call's puts and evictions at its end, or null if they are
   * left to Spring.
   */
  default @Nullable Object endingWith(Object returned, CallWrites writes) {
    return null;
  }

  /** A {@code CompletableFuture}. */
  record Future(Method method) implements AsyncResult {
    /** The future is the method's, and others may share it, so a timeout leaves it alone. */
    @Override
    public CompletableFuture<?> toValue(@Nullable Object returned, @Nullable Duration timeout) {
      return futureOf(returned);
    }

    private CompletableFuture<?> futureOf(@Nullable Object returned) {
      if (returned == null) {
        throw new ThrowableWrapper(
            new IllegalStateException("A cached method returned null for a future: " + method));
      }
      return (CompletableFuture<?>) returned;
    }

    @Override
    public CompletableFuture<?> fromValue(CompletableFuture<?> value) {
      return value;
    }

    @Override
    public CompletableFuture<?> onFailure(Object returned, Runnable action) {
      return withFailureAction(futureOf(returned), action);
    }

    static CompletableFuture<?> withFailureAction(CompletableFuture<?> future, Runnable action) {
      return future.whenComplete(
          (value, failure) -> {
            if (failure != null) {
              action.run();
            }
          });
    }

    @Override
    public CompletableFuture<?> afterLookUp(SharedMiss miss) {
      return miss.answer()
          .thenCompose(
              answer ->
                  answer.found()
                      ? CompletableFuture.completedFuture(answer.value())
                      : futureOf(answer.value()).<@Nullable Object>thenApply(value -> value))
          .exceptionallyCompose(
              failure -> CompletableFuture.failedFuture(SpringCache.original(failure)));
    }
  }
}
