package dev.latchkey.spring;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * An async method's miss in a cache that is shared between instances. It stands in for the method:
 * to Spring the lookup has simply missed, so the key, the condition and the cache are never worked
 * out again. The method is called later, if at all, in the context that its caller has now.
 */
record SharedMiss(
    Interceptor.Operation operation,
    CacheableCall view,
    Background background,
    Supplier<@Nullable Object> method) {
  /**
   * What became of the lookup.
   *
   * @param value another instance's value if it was found, and otherwise what the method returned
   */
  record Answer(boolean found, @Nullable Object value) {}

  /** Asks now. Spring puts the method's result, as for any miss. */
  CompletableFuture<Answer> answer() {
    return background.carrying(
        (Supplier<Answer> step) -> step.get(), inContext -> lookUp(view).thenApply(inContext));
  }

  /** Takes the put over from Spring, which cannot tell one subscription's from another's. */
  Repeatable repeatable() {
    return new Repeatable(
        this,
        view.handOver(),
        background.carrying(
            (Runnable step) -> {
              step.run();
              return true;
            },
            Function.identity()));
  }

  /** Returns the step that follows the shared level's answer, for the caller's context to run. */
  private CompletableFuture<Supplier<Answer>> lookUp(CacheableCall asking) {
    return asking
        .lookUpShared()
        .handle((stored, failure) -> () -> answerOf(asking, stored, failure));
  }

  private Answer answerOf(
      CacheableCall asking, @Nullable Object stored, @Nullable Throwable failure) {
    if (stored != null) {
      return new Answer(true, asking.found(operation.key(), stored));
    }
    if (asking.hasEnded()) {
      return new Answer(true, null); // Nobody is listening any more.
    }
    if (failure != null) {
      operation.lookUpFailed(asking, SpringCache.original(failure));
    }
    return new Answer(false, method.get());
  }

  /** A miss that is answered anew for each subscription. */
  record Repeatable(
      SharedMiss miss, Supplier<CacheableCall> views, Function<Runnable, Boolean> inContext) {
    CacheableCall begin() {
      return views.get();
    }

    boolean carriesContext() {
      return miss.background.carriesContext();
    }

    /** The receiver subscribes to the method's result, so it too gets the caller's context. */
    CompletableFuture<?> answer(CacheableCall view, Executor executor, Consumer<Answer> receiver) {
      return miss.lookUp(view)
          .thenApplyAsync(step -> inContext.apply(() -> receiver.accept(step.get())), executor);
    }

    void put(CacheableCall view, @Nullable Object value) {
      miss.operation.put(view, value);
    }
  }
}
