package dev.latchkey;

import static dev.latchkey.RefreshMode.READERS_WAIT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LazyTest {
  private final RuntimeException failure = new IllegalStateException("no value");

  /** One for each build that has begun, which ends as it is completed: by value or by exception. */
  private final List<CompletableFuture<Object>> builds = new CopyOnWriteArrayList<>();

  private Lazy<Object> lazy = Lazy.of(this::heldBuild);

  @Test
  void callersShareOneBuild() {
    Call<Object> builder = blocked(lazy::get);
    Call<Object> waiter = blocked(lazy::get);
    assertThat(lazy.isInitialized()).isFalse();
    assertThat(lazy).hasToString("Lazy[not initialized]");
    end(0, "a");
    assertThat(List.of(builder.value(), waiter.value(), lazy.get())).containsOnly("a");
    assertThat(lazy).hasToString("Lazy[a]");
    assertThat(builds).hasSize(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void nullIsAValueAndAFailureIsNot(boolean racing) {
    AtomicInteger runs = new AtomicInteger();
    lazy = create(racing, () -> runs.incrementAndGet() == 1 ? fail() : null);
    assertThatThrownBy(lazy::get).isSameAs(failure);
    assertThat(lazy.isInitialized()).isFalse();
    assertThat(lazy.get()).isNull();
    assertThat(lazy.get()).isNull();
    assertThat(lazy.isInitialized()).isTrue();
    assertThat(runs).hasValue(2);
  }

  @Test
  void aFailureReachesEveryoneWhoWaited() {
    Call<Object> builder = blocked(lazy::get);
    Call<Object> waiter = blocked(lazy::get);
    end(0, failure);
    assertThat(List.of(builder.failure(), waiter.failure())).containsOnly(failure);
    assertThat(builds).hasSize(1);
  }

  @Test
  void aWaiterTakesOverFromAnInterruptedBuilder() {
    Call<Object> builder = blocked(lazy::get);
    Call<Object> waiter = blocked(lazy::get);
    builder.thread.interrupt();
    assertThat(builder.failure()).hasCauseInstanceOf(InterruptedException.class);
    end(1, "a");
    assertThat(waiter.value()).isEqualTo("a");
  }

  @Test
  void waitersLeaveWithoutHarmingTheBuild() {
    Call<Object> builder = blocked(lazy::get);
    assertThatThrownBy(() -> lazy.get(Wait.atMost(Duration.ofMillis(1))))
        .isInstanceOf(WaitTimeoutException.class)
        .hasMessageContaining(builder.thread.getName());
    CancellationToken token = new CancellationToken();
    Call<Object> cancelled = blocked(() -> lazy.get(Wait.forever().orUntil(token)));
    Call<Object> interrupted = blocked(lazy::refresh);
    token.cancel();
    interrupted.thread.interrupt();
    assertThat(cancelled.failure()).isInstanceOf(CancellationException.class);
    assertThat(interrupted.failure()).isInstanceOf(WaitInterruptedException.class);
    end(0, "a");
    assertThat(builder.value()).isEqualTo("a");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void selfReferenceThrows(boolean racing) {
    lazy = create(racing, () -> lazy.get());
    assertThatThrownBy(lazy::get).isInstanceOf(LoadCycleException.class);
    assertThatThrownBy(lazy::refresh).isInstanceOf(LoadCycleException.class);
    lazy = create(racing, () -> lazy.refresh());
    assertThatThrownBy(lazy::get).isInstanceOf(LoadCycleException.class);
  }

  @Test
  void aCycleAcrossThreadsAndThroughACacheThrows() {
    Cache<String, Object> cache = Latchkey.newBuilder().build();
    lazy = Lazy.of(() -> List.of(heldBuild(), cache.get("key", key -> "unused")));
    Call<Object> builder = blocked(lazy::get);
    Call<Object> loader = blocked(() -> cache.get("key", key -> lazy.get()));
    end(0, "a");
    assertThat(builder.failure())
        .isInstanceOf(LoadCycleException.class)
        .hasMessageContainingAll("key", "Lazy");
    assertThat(loader.failure()).isInstanceOf(LoadCycleException.class);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readersKeepTheOldValueDuringARefresh(boolean racing) {
    initialize(racing);
    Call<Object> refresh = blocked(lazy::refresh);
    assertThat(lazy.get()).isEqualTo("old");
    end(1, "new");
    assertThat(List.of(refresh.value(), lazy.get())).containsOnly("new");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readersCanBeMadeToWaitForTheNewValue(boolean racing) {
    initialize(racing);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    Call<Object> reader = blocked(lazy::get);
    assertThat(lazy.isInitialized()).isTrue();
    end(1, "new");
    assertThat(List.of(refresh.value(), reader.value(), lazy.get())).containsOnly("new");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFailedRefreshReleasesReadersWithTheOldValue(boolean racing) {
    initialize(racing);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    Call<Object> reader = blocked(lazy::get);
    end(1, failure);
    assertThat(refresh.failure()).isSameAs(failure);
    assertThat(List.of(reader.value(), lazy.get())).containsOnly("old");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readersWaitForTheRefreshAndNotForAnOlderBuild(boolean racing) {
    initialize(racing);
    Call<Object> older = blocked(lazy::refresh);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    Call<Object> reader = blocked(lazy::get);
    end(1, "stale");
    assertThat(older.value()).isEqualTo("stale");
    assertThatThrownBy(() -> lazy.get(Wait.atMost(Duration.ZERO)))
        .isInstanceOf(WaitTimeoutException.class);
    end(2, "new");
    assertThat(List.of(refresh.value(), reader.value())).containsOnly("new");
  }

  @Test
  void aRefreshThatGivesUpLetsReadersGo() {
    initialize(false);
    Call<Object> older = blocked(lazy::refresh);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    Call<Object> reader = blocked(lazy::get);
    refresh.thread.interrupt();
    assertThat(refresh.failure()).isInstanceOf(WaitInterruptedException.class);
    assertThat(lazy.get(Wait.atMost(Duration.ZERO))).isEqualTo("old");
    assertThat(reader.value()).isEqualTo("old");
    end(1, "new");
    assertThat(older.value()).isEqualTo("new");
  }

  @Test
  void aQueuedRefreshDoesNotKeepTheOldValueFromTheRunningSupplier() {
    lazy = Lazy.of(() -> heldBuild() + (builds.size() == 2 ? " after " + lazy.get() : ""));
    Call<Object> first = Call.start(lazy::get);
    end(0, "a");
    first.value();
    Call<Object> older = blocked(lazy::refresh);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    end(1, "b");
    assertThat(older.value()).isEqualTo("b after a");
    end(2, "c");
    assertThat(refresh.value()).isEqualTo("c");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void withNoOldValueWaitingReadersShareTheFailureOfARefresh(boolean racing) {
    lazy = create(racing, this::heldBuild);
    Call<Object> refresh = blocked(() -> lazy.refresh(READERS_WAIT));
    Call<Object> reader = blocked(lazy::get);
    end(0, failure);
    assertThat(List.of(refresh.failure(), reader.failure())).containsOnly(failure);
  }

  @Test
  void aSupplierCannotWaitForItsOwnRefresh() {
    lazy = Lazy.of(() -> lazy.isInitialized() ? lazy.get() : "old");
    lazy.get();
    assertThatThrownBy(() -> lazy.refresh(READERS_WAIT)).isInstanceOf(LoadCycleException.class);
    assertThat(lazy.get()).isEqualTo("old");
  }

  @Test
  void aTimeoutIdentifiesABuilderWithoutAName() {
    Call<Object> builder = blocked(lazy::get);
    builder.thread.setName("");
    assertThatThrownBy(() -> lazy.get(Wait.atMost(Duration.ZERO)))
        .hasMessageContaining(builder.thread.toString());
    end(0, "a");
    assertThat(builder.value()).isEqualTo("a");
  }

  @Test
  void refreshesDuringABuildShareOneFollowUpHoweverQuickItIs() {
    AtomicInteger runs = new AtomicInteger();
    lazy = Lazy.of(() -> runs.incrementAndGet() == 1 ? heldBuild() : runs.get());
    Call<Object> first = blocked(lazy::get);
    List<Call<Object>> refreshes = Stream.generate(() -> blocked(lazy::refresh)).limit(4).toList();
    end(0, 1);
    assertThat(first.value()).isEqualTo(1);
    assertThat(refreshes.stream().map(Call::value)).containsOnly(2);
    assertThat(runs).hasValue(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void resetBeatsABuildThatBeganBeforeIt(boolean racing) {
    initialize(racing);
    lazy.reset();
    Call<Object> overtaken = blocked(lazy::get);
    lazy.reset();
    end(1, "stale");
    assertThat(overtaken.value()).isEqualTo("stale");
    assertThat(lazy.isInitialized()).isFalse();
  }

  @Test
  void racersAllBuildAndAllGetTheFirstResult() {
    lazy = Lazy.racing(this::heldBuild);
    Call<Object> slow = blocked(lazy::get);
    Call<Object> failing = blocked(lazy::get);
    Call<Object> quick = blocked(lazy::get);
    end(1, failure);
    assertThat(failing.failure()).isSameAs(failure);
    end(2, "quick");
    assertThat(quick.value()).isEqualTo("quick");
    end(0, "slow");
    assertThat(List.of(slow.value(), lazy.get())).containsOnly("quick");
  }

  @Test
  void allCallersOfAnOvertakenBuildGetTheValueThatWon() {
    Call<Object> builder = blocked(lazy::get);
    Call<Object> waiter = blocked(lazy::get);
    lazy.reset();
    Call<Object> later = blocked(lazy::get);
    end(1, "new");
    assertThat(later.value()).isEqualTo("new");
    end(0, "stale");
    assertThat(List.of(builder.value(), waiter.value(), lazy.get())).containsOnly("new");
  }

  @Test
  void aSupplierThatCannotBePrintedDoesNotHideATimeout() {
    lazy =
        Lazy.of(
            new Supplier<>() {
              @Override
              public Object get() {
                return heldBuild();
              }

              @Override
              public String toString() {
                throw failure;
              }
            });
    Call<Object> builder = blocked(() -> lazy.refresh(READERS_WAIT));
    Wait once = Wait.atMost(Duration.ZERO);
    assertThatThrownBy(() -> lazy.get(once)).isInstanceOf(WaitTimeoutException.class);
    assertThatThrownBy(() -> lazy.refresh(READERS_WAIT, once))
        .isInstanceOf(WaitTimeoutException.class);
    end(0, "a");
    assertThat(builder.value()).isEqualTo("a");
  }

  @Test
  void aCallThatOverflowsTheStackLeavesTheValueUsable() throws InterruptedException {
    List<Consumer<Lazy<String>>> calls =
        List.of(Lazy::get, Lazy::reset, Lazy::isInitialized, one -> one.refresh(READERS_WAIT));
    for (Consumer<Lazy<String>> call : calls) {
      call.accept(Lazy.of(() -> "loads the classes"));
      List<Lazy<String>> all = Stream.generate(() -> Lazy.of(() -> "a")).limit(600).toList();
      Thread deep = new Thread(null, () -> atEveryDepth(all.iterator(), call), "deep", 256 << 10);
      deep.start();
      deep.join();
      assertThat(Call.start(() -> all.stream().map(Lazy::get).toList()).value()).containsOnly("a");
    }
  }

  /** Fills the stack, and then makes one call from each frame on the way back. */
  @SuppressWarnings("InfiniteRecursion")
  private static <T> void atEveryDepth(Iterator<T> targets, Consumer<T> call) {
    try {
      atEveryDepth(targets, call);
    } catch (StackOverflowError expected) {
      // The frame above had too little room, for its recursion or for its call.
    }
    if (targets.hasNext()) {
      call.accept(targets.next());
    }
  }

  private static Lazy<Object> create(boolean racing, Supplier<Object> supplier) {
    return racing ? Lazy.racing(supplier) : Lazy.of(supplier);
  }

  private void initialize(boolean racing) {
    lazy = create(racing, this::heldBuild);
    Call<Object> first = Call.start(lazy::get);
    end(0, "old");
    first.value();
  }

  private static Call<Object> blocked(Callable<Object> call) {
    return Call.start(call).blocked();
  }

  private Object heldBuild() {
    CompletableFuture<Object> build = new CompletableFuture<>();
    builds.add(build);
    Object result = Call.await(build);
    return result == failure ? fail() : result;
  }

  private Object fail() {
    throw failure;
  }

  private void end(int build, Object result) {
    Call.until(() -> builds.size() > build);
    builds.get(build).complete(result);
  }
}
