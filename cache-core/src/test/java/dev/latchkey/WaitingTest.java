package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Any waiter can leave, without harm to the others. */
class WaitingTest extends CacheTest {
  private static final Wait BRIEFLY = Wait.atMost(Duration.ofMillis(1));

  @Test
  void waitersLeaveByTimeoutInterruptAndCancellationWhileTheLoadGoesOn() {
    Call<String> first = loading("a");
    Call<String> patient = waiting("a");

    assertThatThrownBy(() -> cache.get("a", HeldLoader::never, BRIEFLY))
        .isInstanceOf(WaitTimeoutException.class)
        .hasMessageContaining(first.thread.getName());
    assertThatThrownBy(() -> cache.getAll(List.of("a"), HeldLoader::never, BRIEFLY))
        .isInstanceOf(WaitTimeoutException.class);
    assertThatThrownBy(() -> cache.getLatest("a", Wait.atMost(Duration.ZERO)))
        .isInstanceOf(WaitTimeoutException.class);

    Call<Boolean> interrupted =
        Call.start(
            () -> {
              assertThatThrownBy(() -> cache.get("a", HeldLoader::never))
                  .isInstanceOf(WaitInterruptedException.class);
              return Thread.currentThread().isInterrupted();
            });
    interrupted.thread.interrupt();
    assertThat(interrupted.value()).isTrue();

    CancellationToken token = new CancellationToken();
    var cancelled =
        Call.start(() -> cache.get("a", HeldLoader::never, Wait.forever().orUntil(token)))
            .blocked();
    token.cancel();
    assertThat(cancelled.failure()).isInstanceOf(CancellationException.class);

    loader.release("1");
    assertThat(List.of(first.value(), patient.value())).containsOnly("1");
    assertThat(cache.stats().timeoutCount()).isEqualTo(3);
    assertThat(cache.stats().waitingCallers()).isZero();
  }

  @Test
  void firstCallerCanLeaveToo() {
    assertThatThrownBy(() -> cache.get("a", loader, BRIEFLY))
        .isInstanceOf(WaitTimeoutException.class);
    assertThatThrownBy(
            () -> cache.getAll(List.of("b"), keys -> Map.of("b", loader.apply(keys)), BRIEFLY))
        .isInstanceOf(WaitTimeoutException.class);
    loader.release("1");
    assertThat(cache.getLatest("a", Wait.forever())).isEqualTo("1");
    assertThat(cache.getLatest("b", Wait.forever())).isEqualTo("1");
  }

  @Test
  void eachAsyncCallerHasAFutureOfItsOwn() {
    CompletableFuture<String> source = new CompletableFuture<>();
    cache.getAsync("a", key -> source).cancel(true);
    cache.getAsync("a", HeldLoader::never).complete("forged");
    CompletableFuture<String> patient = cache.getAsync("a", HeldLoader::never);
    assertThat(source.complete("1")).isTrue();
    assertThat(List.of(await(patient), cache.getIfPresent("a"))).containsOnly("1");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void timedOutLoadFreesItsKeyAndItsLateResultIsDropped(boolean bulk) {
    // The loader runs on the caller's thread, so it has surely ended when the call does.
    use(builder -> builder.loadTimeout(Duration.ofMillis(1)).executor(Runnable::run));
    AtomicBoolean interrupted = new AtomicBoolean();
    Function<Object, String> slow =
        key -> {
          // A batch counts its timeout before it ends its loads.
          Call.until(() -> cache.stats().timeoutCount() == 1 && Invariants.isQuiet(cache));
          interrupted.set(Thread.currentThread().isInterrupted());
          return "late";
        };
    assertThatThrownBy(
            () -> {
              if (bulk) {
                cache.getAll(List.of("a"), keys -> Map.of("a", slow.apply(keys)));
              } else {
                cache.get("a", slow);
              }
            })
        .isInstanceOf(WaitTimeoutException.class)
        .hasMessageContaining("loadTimeout");
    assertThat(interrupted).isFalse();
    assertThat(cache.getLatest("a", Wait.atMost(Duration.ZERO))).isNull();
  }

  @Test
  void loadTimeoutCoversFuturesRefreshesAndAStalledExecutor() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(1)));
    assertThat(failureOf(cache.getAsync("a", key -> new CompletableFuture<>())))
        .isInstanceOf(WaitTimeoutException.class);
    assertThat(failureOf(cache.refresh("a", loader))).isInstanceOf(WaitTimeoutException.class);
    loader.release("late");
    use(builder -> builder.loadTimeout(Duration.ofMillis(1)).executor(new ManualExecutor()));
    assertThatThrownBy(() -> cache.get("a", HeldLoader::never))
        .isInstanceOf(WaitTimeoutException.class);
  }

  @Test
  void longChainOfDependentAsyncLoadsCompletes() {
    CompletableFuture<String> root = new CompletableFuture<>();
    CompletableFuture<String> last = root;
    for (int i = 0; i < 5_000; i++) {
      CompletableFuture<String> before = last;
      last = cache.getAsync("key" + i, key -> before.thenApply(value -> value));
    }
    root.complete("1");
    assertThat(Call.await(last.thenApply(String::trim))).isEqualTo("1");
  }

  @Test
  void callbackMayJoinAnotherCallersFutureOfTheSameLoad() {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> first = cache.getAsync("a", key -> source);
    CompletableFuture<String> second = cache.getAsync("a", HeldLoader::never);
    CompletableFuture<String> both =
        first
            .thenApply(value -> second.join())
            .thenCombine(second.thenApply(value -> first.join()), String::concat);
    Call.run(() -> source.complete("1")).value();
    assertThat(Call.await(both)).isEqualTo("11");
  }

  @Test
  void blockingOnAFutureEndsAsOnAnyOther() {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> future = cache.getAsync("a", key -> source);
    assertThatThrownBy(() -> future.get(1, TimeUnit.MILLISECONDS))
        .isInstanceOf(TimeoutException.class);
    Call<String> getter = Call.<String>start(future::get).blocked();
    getter.thread.interrupt();
    assertThat(getter.failure()).isInstanceOf(InterruptedException.class);

    CompletableFuture<String> cancelled = cache.getAsync("a", HeldLoader::never);
    Call<String> leaver = Call.start(cancelled::join).blocked();
    cancelled.cancel(false);
    assertThat(leaver.failure()).isInstanceOf(CancellationException.class);

    Call<String> joiner = Call.start(() -> future.join() + Thread.interrupted()).blocked();
    joiner.thread.interrupt();
    source.complete("1 ");
    assertThat(joiner.value()).isEqualTo("1 true");
  }

  @Test
  void forkJoinWorkerThatJoinsLeavesItsPoolAbleToCompleteTheLoad() {
    ForkJoinPool pool = new ForkJoinPool(1);
    try {
      assertThat(
              Call.await(
                  CompletableFuture.supplyAsync(
                      () ->
                          cache
                              .getAsync("a", key -> CompletableFuture.supplyAsync(() -> "1", pool))
                              .join(),
                      pool)))
          .isEqualTo("1");
    } finally {
      pool.shutdownNow();
    }
  }
}
