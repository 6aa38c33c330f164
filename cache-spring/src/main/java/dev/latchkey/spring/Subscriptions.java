package dev.latchkey.spring;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Ties a shared cache's fill to a subscription. Other instances wait for a fill, so it must not
 * begin for a {@code Mono} or {@code Flux} that nobody subscribes to, nor outlast one that fails or
 * is cancelled. This class needs Reactor.
 */
final class Subscriptions {
  private Subscriptions() {}

  /** Returns a publisher of the type that makes the call anew for each subscription. */
  static Object deferred(Class<?> type, Supplier<@Nullable Object> call) {
    return type == Mono.class
        ? Mono.defer(() -> Mono.from(publisherOf(call)))
        : Flux.defer(() -> publisherOf(call));
  }

  private static Publisher<?> publisherOf(Supplier<@Nullable Object> call) {
    try {
      return call.get() instanceof Publisher<?> publisher ? publisher : Mono.empty();
    } catch (ThrowableWrapper wrapper) {
      return Mono.error(wrapper.getOriginal());
    }
  }

  /** Returns the publisher with the method's own exceptions, and an action for when it ends. */
  static Object whenEnded(Object publisher, Runnable action) {
    return publisher instanceof Mono<?> mono
        ? mono.onErrorMap(ThrowableWrapper.class, ThrowableWrapper::getOriginal)
            .doFinally(signal -> action.run())
        : ((Flux<?>) publisher)
            .onErrorMap(ThrowableWrapper.class, ThrowableWrapper::getOriginal)
            .doFinally(signal -> action.run());
  }
}
