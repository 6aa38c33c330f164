package dev.latchkey.spring;

import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.spring.SharedMiss.Answer;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.cache.Cache.ValueWrapper;
import org.springframework.core.KotlinDetector;
import org.springframework.core.MethodParameter;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.util.ClassUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/**
 * A publisher of any type that Spring can adapt, Kotlin's {@code Flow} included. Advice sees a
 * suspending function as one that returns a {@code Mono}, or a {@code Flux} for a flow. This class
 * needs Reactor.
 */
record ReactiveResult(ReactiveAdapter adapter, boolean suspending) implements AsyncResult {
  /** Reactor counts in nanoseconds, which a longer one could overflow. */
  private static final Duration LONGEST_TIMEOUT = Duration.ofDays(36_500);

  static @Nullable AsyncResult of(Method method) {
    Class<?> type = method.getReturnType();
    boolean suspending =
        KotlinDetector.isSuspendingFunction(method)
            && ClassUtils.isPresent(
                "kotlinx.coroutines.reactor.MonoKt", ReactiveResult.class.getClassLoader());
    if (suspending) {
      String declared = new MethodParameter(method, -1).getParameterType().getName();
      type = declared.equals("kotlinx.coroutines.flow.Flow") ? Flux.class : Mono.class;
    }
    ReactiveAdapter adapter = ReactiveAdapterRegistry.getSharedInstance().getAdapter(type);
    return adapter == null ? null : new ReactiveResult(adapter, suspending);
  }

  /**
   * Nobody else can cancel this subscription, which may hold a connection to a stalled source. The
   * doubled time lets the cache's own timer be the one that fails the load.
   */
  @Override
  public CompletableFuture<?> toValue(@Nullable Object returned, @Nullable Duration timeout) {
    Publisher<Object> source = publisherOf(returned);
    Mono<?> value = adapter.isMultiValue() ? Flux.from(source).collectList() : Mono.from(source);
    if (timeout == null || timeout.compareTo(LONGEST_TIMEOUT) > 0) {
      return value.toFuture();
    }
    return value
        .timeout(
            timeout.multipliedBy(2),
            Mono.error(() -> new WaitTimeoutException("The load took longer than " + timeout)))
        .toFuture();
  }

  @Override
  public Object fromValue(CompletableFuture<?> value) {
    Mono<?> cached = Mono.fromFuture(value);
    return adapter.fromPublisher(
        adapter.isMultiValue() ? cached.flatMapMany(this::elementsOf) : cached);
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // It is the method's result.
  public Object onFailure(Object returned, Runnable action) {
    if (returned instanceof CompletableFuture<?> stage) {
      // Through a Mono, the caller's cancelling would reach the stage that is to evict.
      return Future.withFailureAction(stage, action);
    }
    Publisher<Object> source = publisherOf(returned);
    return adapter.fromPublisher(
        adapter.isMultiValue()
            ? Flux.from(source).doOnError(failure -> action.run())
            : Mono.from(source).doOnError(failure -> action.run()));
  }

  /**
   * Spring's stream gives a second subscriber the whole list as one element. And for a suspending
   * function's flow it returns the bare list, which its proxy refuses.
   */
  @Override
  public @Nullable Object fromHit(Object returned, Supplier<@Nullable ValueWrapper> retrieved) {
    if (!adapter.isMultiValue()) {
      return returned;
    }
    ValueWrapper hit = retrieved.get();
    if (hit != null) {
      return adapter.fromPublisher(elementsOf(hit.get()));
    }
    return suspending && !(returned instanceof Publisher) ? elementsOf(returned) : returned;
  }

  /**
   * Spring makes only the last of several puts, and no write after a cancellation. Spring 6 also
   * cuts an evicting stream after one element, and gives any other no context and no second
   * subscription. Its own publisher does nothing unless it is subscribed to, and so can be dropped.
   */
  @Override
  public @Nullable Object endingWith(Object returned, CallWrites writes) {
    ReactiveAdapter actual =
        ReactiveAdapterRegistry.getSharedInstance().getAdapter(returned.getClass());
    if (actual == null
        || actual.isMultiValue() != adapter.isMultiValue()
        || !actual.getDescriptor().isDeferred()
        // A stream's #result in an eviction is its first element in Spring 6, and a list in 7.
        || (adapter.isMultiValue() && writes.evictByResult())) {
      return null;
    }
    Publisher<Object> source = adapter.toPublisher(returned);
    return adapter.fromPublisher(
        adapter.isMultiValue()
            ? streamEndingWith(Flux.from(source), writes)
            : valueEndingWith(Mono.from(source), writes));
  }

  private static Mono<Object> valueEndingWith(Mono<Object> source, CallWrites writes) {
    return Mono.defer(
        () -> {
          AtomicBoolean ended = new AtomicBoolean(); // Many subscribers cancel after the value.
          return source
              .doOnError(failure -> ended.set(true))
              .doOnSuccess(
                  value -> {
                    ended.set(true);
                    writes.make(value);
                  })
              .doOnCancel(
                  () -> {
                    if (!ended.get()) {
                      writes.evictInstead();
                    }
                  });
        });
  }

  /** As in Spring, the stream runs to its end even if its subscriber takes only the start. */
  private static Flux<Object> streamEndingWith(Flux<Object> source, CallWrites writes) {
    return Flux.deferContextual(
        subscribers -> {
          List<Object> elements = new ArrayList<>();
          Flux<Object> both =
              (writes.store() ? source.doOnNext(elements::add) : source)
                  .doOnComplete(() -> writes.make(elements))
                  .contextWrite(subscribers)
                  .publish()
                  .autoConnect(2);
          var unused = both.onErrorComplete().subscribe();
          return both;
        });
  }

  /**
   * Other instances wait for a fill, so each subscription has its own. It does not begin before the
   * subscription, nor outlast one that fails or is cancelled.
   */
  @Override
  public Object afterLookUp(SharedMiss miss) {
    SharedMiss.Repeatable repeatable = miss.repeatable();
    Flux<Object> values =
        Flux.using(
            repeatable::begin,
            view ->
                answer(repeatable, view)
                    .flatMapMany(
                        answer ->
                            answer.found()
                                ? elementsOf(answer.value())
                                : storing(answer.value(), value -> repeatable.put(view, value))),
            CacheableCall::end);
    return adapter.fromPublisher(adapter.isMultiValue() ? values : values.singleOrEmpty());
  }

  /** A task decorator cleans up after its task, so it must not run on the subscriber's thread. */
  private static Mono<Answer> answer(SharedMiss.Repeatable repeatable, CacheableCall view) {
    return Mono.create(
        sink -> {
          Thread subscriber = Thread.currentThread();
          Executor executor =
              task -> {
                if (repeatable.carriesContext() && Thread.currentThread() == subscriber) {
                  Schedulers.boundedElastic().schedule(task);
                } else {
                  task.run();
                }
              };
          var unused =
              repeatable
                  .answer(view, executor, sink::success)
                  .whenComplete(
                      (done, failure) -> {
                        if (failure != null) {
                          sink.error(SpringCache.original(failure));
                        }
                      });
        });
  }

  private Publisher<Object> storing(@Nullable Object returned, Consumer<@Nullable Object> put) {
    if (!adapter.isMultiValue()) {
      return Mono.from(publisherOf(returned)).doOnSuccess(put);
    }
    List<Object> elements = new ArrayList<>();
    return Flux.from(publisherOf(returned))
        .doOnNext(elements::add)
        .doOnComplete(() -> put.accept(elements));
  }

  /** Inner advice may answer for a suspending function with a bare value. */
  private Publisher<Object> publisherOf(@Nullable Object returned) {
    return returned == null || (suspending && !(returned instanceof Publisher))
        ? elementsOf(returned)
        : adapter.toPublisher(returned);
  }

  private Flux<Object> elementsOf(@Nullable Object value) {
    if (adapter.isMultiValue() && value instanceof Iterable<?> elements) {
      return Flux.fromIterable(elements);
    }
    return value == null ? Flux.empty() : Flux.just(value);
  }
}
