package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** The waits and crowds that the lock tests share. */
final class Waits {
  static final Wait ONCE = Wait.atMost(Duration.ZERO);
  static final Wait BRIEFLY = Wait.atMost(Duration.ofMillis(3));

  private Waits() {}

  static Wait until(CancellationToken token) {
    return Wait.forever().orUntil(token);
  }

  static Wait cancelled() {
    CancellationToken token = new CancellationToken();
    token.cancel();
    return until(token);
  }

  /** Checks every way out of a call that cannot succeed, and what its timeout says. */
  static void assertEveryWayOut(Consumer<Wait> blockedCall, String... inTimeoutMessage) {
    // Parked with no timeout, so it cannot be polling.
    assertEveryWayOut(Thread.State.WAITING, blockedCall, inTimeoutMessage);
  }

  /** The same, for a call whose thread is in that state while it waits without a limit. */
  static void assertEveryWayOut(
      Thread.State parked, Consumer<Wait> blockedCall, String... inTimeoutMessage) {
    for (Wait wait : List.of(ONCE, BRIEFLY)) {
      assertThat(Call.run(() -> blockedCall.accept(wait)).failure())
          .isInstanceOf(WaitTimeoutException.class)
          .hasMessageContainingAll(inTimeoutMessage);
    }

    CancellationToken token = new CancellationToken();
    Call<?> cancelled = Call.run(() -> blockedCall.accept(until(token))).blocked();
    Call.until(() -> cancelled.thread.getState() == parked);
    token.cancel();
    assertThat(cancelled.failure()).isInstanceOf(CancellationException.class);

    Call<Boolean> interrupted =
        Call.start(
                () -> {
                  try {
                    blockedCall.accept(Wait.forever());
                    return false;
                  } catch (WaitInterruptedException expected) {
                    return Thread.currentThread().isInterrupted();
                  }
                })
            .blocked();
    interrupted.thread.interrupt();
    assertThat(interrupted.value()).as("threw, with the flag still set").isTrue();
  }

  /** Runs the work on that many threads, each with its number, and waits for them all. */
  static void crowd(int threads, IntConsumer work) {
    IntStream.range(0, threads)
        .mapToObj(number -> Call.run(() -> work.accept(number)))
        .toList()
        .forEach(Call::value);
  }

  /** Gives up the core, as a holder that is descheduled does, so that others have to park. */
  @SuppressWarnings("ThreadPriorityCheck")
  static void stall() {
    Thread.yield();
  }
}
