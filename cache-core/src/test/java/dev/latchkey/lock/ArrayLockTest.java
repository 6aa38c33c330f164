package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArrayLockTest {
  @ParameterizedTest
  @ValueSource(ints = {0, -1, 65_537, Integer.MAX_VALUE})
  void anImpossibleNumberOfSlotsIsRefused(int slots) {
    assertThatThrownBy(() -> new ArrayLock(slots))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll("slots", Integer.toString(slots));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5, 6, 7, 8})
  void thoseWhoStayAreServedInOrderWhoeverLeavesAndAcrossTheWrap(int seed) {
    SplittableRandom random = new SplittableRandom(seed);
    ArrayLock lock = new ArrayLock(seed, Long.MAX_VALUE - random.nextInt(8));
    CancellationToken token = new CancellationToken();
    List<Integer> stayers = new ArrayList<>();
    List<Integer> served = new ArrayList<>();
    List<Call<?>> staying = new ArrayList<>();
    List<Call<?>> leaving = new ArrayList<>();
    try (Guard guard = lock.acquire()) {
      for (int i = 0; i < 10; i++) {
        int arrival = i;
        if (random.nextInt(3) == 0) {
          leaving.add(Call.run(() -> lock.acquire(Waits.until(token))).blocked());
        } else {
          stayers.add(arrival);
          staying.add(Call.run(() -> record(lock, served, arrival)).blocked());
        }
      }
      token.cancel();
      leaving.forEach(call -> assertThat(call.failure()).isInstanceOf(CancellationException.class));
    }
    stayers.add(-1);
    record(lock, served, -1);
    staying.forEach(Call::value);
    assertThat(served).isEqualTo(stayers);
  }

  private static void record(ArrayLock lock, List<Integer> served, int arrival) {
    try (Guard guard = lock.acquire()) {
      served.add(arrival);
    }
  }
}
