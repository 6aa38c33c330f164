package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;

/** The closer, where only the library's own threads would call it. */
class ClosingTest extends CacheTest {
  private final AtomicInteger closed = new AtomicInteger();

  @Test
  void cleanUpReturnsOnceAllThatHasLeftIsClosed() {
    use(builder -> builder.closer(value -> closed.incrementAndGet()));
    for (int round = 1; round <= 20; round++) {
      for (int key = 0; key < 1_000; key++) {
        cache.put("" + key, round + " " + key);
      }

      cache.invalidateAll();
      cache.cleanUp();

      assertThat(closed).hasValue(round * 1_000);
    }
  }

  @Test
  void closerThatBlocksAfterAForgottenLeaseHoldsUpNoOtherCache() {
    try (var logs = Logs.discarding()) {
      forgetALease(builder().executor(Runnable::run).closer(loader::apply).build());
      collectUntil(() -> loader.calls() == 1);

      forgetALease(
          builder().executor(Runnable::run).closer(value -> closed.incrementAndGet()).build());

      collectUntil(() -> closed.get() == 1);
      loader.release("closed");
    }
  }

  private static void forgetALease(Cache<String, Object> of) {
    var unused = of.lease("a", key -> new Object());
    of.invalidate("a");
  }

  private static void collectUntil(BooleanSupplier done) {
    Call.until(
        () -> {
          System.gc();
          return done.getAsBoolean();
        });
  }
}
