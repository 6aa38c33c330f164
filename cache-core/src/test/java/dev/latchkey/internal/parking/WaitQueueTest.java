package dev.latchkey.internal.parking;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WaitQueueTest {
  private final WaitQueue queue = new WaitQueue();

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4})
  void behavesAsAListUnderJoinsLeavesAndDismissals(int seed) {
    Random random = new Random(seed);
    List<Waiter> everyone = new ArrayList<>();
    List<Waiter> model = new ArrayList<>();
    for (int step = 0; step < 300; step++) {
      int action = everyone.isEmpty() ? 0 : random.nextInt(30);
      if (action < 15) {
        everyone.add(queue.join(Limit.FOREVER));
        model.add(everyone.get(everyone.size() - 1));
      } else if (action < 25) {
        Waiter recent = everyone.get(Math.max(0, everyone.size() - 1 - random.nextInt(8)));
        assertThat(recent.leave()).isEqualTo(model.remove(recent));
      } else if (action < 29) {
        assertThat(queue.dismissFirst()).isEqualTo(!model.isEmpty());
        model.subList(0, Math.min(1, model.size())).clear();
      } else {
        queue.dismissAll();
        model.clear();
      }
      assertThat(everyone.stream().filter(Waiter::isQueued).toList()).isEqualTo(model);
      assertThat(everyone.stream().filter(Waiter::isFirst).toList())
          .isEqualTo(model.stream().limit(1).toList());
      assertThat(queue.isEmpty()).isEqualTo(model.isEmpty());
    }
  }

  @Test
  void aWakeUpJustBeforeJoiningIsNotLost() {
    // False at the first test only: the other side finished, and found nobody to wake, after it.
    AtomicInteger tests = new AtomicInteger();
    Call<GiveUp> waiter =
        Call.start(() -> queue.await(() -> tests.getAndIncrement() > 0, Limit.FOREVER, this));
    assertThat(waiter.value()).isNull();
  }

  @Test
  void aWakeUpSurvivesOtherCodeUsingUpTheParkPermit() {
    Call<GiveUp> call =
        Call.start(
            () -> {
              try (Waiter waiter = queue.join(Limit.FOREVER)) {
                queue.wakeFirst();
                LockSupport.parkNanos(1);
                return waiter.park(this);
              }
            });
    assertThat(call.value()).isNull();
  }
}
