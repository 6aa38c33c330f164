package dev.latchkey.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.testing.Call;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class KeyedLockTest {
  /** Not comparable, and all with one hash. */
  private record Key(int id) {
    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && key.id == id;
    }

    @Override
    public int hashCode() {
      return 0;
    }
  }

  private final KeyedLock<Object> locks = new KeyedLock<>();

  @AfterEach
  void nothingIsRetained() {
    assertThat(locks.isUnused()).isTrue();
  }

  @Test
  void aKeyThatThrowsOnReleaseKeepsNoOtherKeyAlive() {
    boolean[] broken = {false};
    Object fragile =
        new Object() {
          @Override
          public int hashCode() {
            if (broken[0]) {
              throw new IllegalStateException("no hash");
            }
            return 0;
          }
        };
    // Only a key that shares its slot is hashed again on release.
    Guard guard = locks.acquireAll(List.of(new Key(1), fragile, "a", "b"));
    broken[0] = true;
    assertThatThrownBy(guard::close).hasMessage("no hash");
    broken[0] = false;
    assertThat(locks.keysInUse()).isOne();
    locks.acquireAll(List.of(new Key(1), fragile)).close();
  }

  @Test
  void equalKeysExcludeEachOtherAndCollidingOnesDoNot() {
    try (Holder holder = Holder.of(() -> locks.acquire(new Key(1)))) {
      assertThat(locks.tryAcquire(new Key(1))).isEmpty();
      Waits.assertEveryWayOut(wait -> locks.acquire(new Key(1), wait), "id=1", Holder.NAME);
      try (Guard other = locks.tryAcquire(new Key(2)).orElseThrow()) {
        assertThat(locks.holders())
            .isEqualTo(Map.of(new Key(1), holder.call.thread, new Key(2), Thread.currentThread()));
      }
    }
  }

  @Test
  void acquireAllThatGivesUpHoldsNothing() {
    try (Holder holder = Holder.of(() -> locks.acquire("c"))) {
      Waits.assertEveryWayOut(
          wait -> locks.acquireAll(List.of("a", "b", "c", "d"), wait), "key c", Holder.NAME);
      assertThat(locks.holders()).containsOnlyKeys("c");
    }
  }

  @Test
  void aKeyThatCannotBePrintedDoesNotHideWhyAWaitEnded() {
    Object key =
        new Object() {
          @Override
          public String toString() {
            throw new IllegalStateException("detached");
          }
        };
    KeyedLock<Object> keys = new KeyedLock<>();
    try (Holder holder = Holder.of(() -> keys.acquire(key))) {
      Waits.assertEveryWayOut(wait -> keys.acquire(key, wait), "toString threw", Holder.NAME);
    }
  }

  @Test
  void badInputTakesNothing() {
    assertThatThrownBy(() -> locks.acquire(null)).hasMessage("key");
    assertThatThrownBy(() -> locks.acquire("a", null)).hasMessage("wait");
    assertThatThrownBy(() -> locks.acquireAll(Arrays.asList("a", null))).hasMessage("key");
    assertThatThrownBy(() -> locks.acquireAll(List.of("a"), Waits.cancelled()))
        .isInstanceOf(CancellationException.class);
    locks.acquireAll(List.of()).close();
  }

  @Test
  void anotherThreadCanReleaseNothing() {
    try (Guard one = locks.acquire("a");
        Guard several = locks.acquireAll(List.of("a", "b"))) {
      assertThat(Call.run(one::close).failure()).isInstanceOf(IllegalMonitorStateException.class);
      assertThat(Call.run(several::close).failure())
          .isInstanceOf(IllegalMonitorStateException.class);
      assertThat(Call.start(() -> locks.releaseAll("a")).value()).isZero();
      assertThat(locks.holders()).containsOnlyKeys("a", "b");
    }
  }

  @Test
  void releaseAllHandsTheKeyToAWaiterWhomOldGuardsCannotDisturb() {
    Guard outer = locks.acquire("a");
    Guard inner = locks.acquire("a");
    try (Holder next = Holder.queuedFor(() -> locks.acquire("a"))) {
      assertThat(locks.releaseAll("a")).isEqualTo(2);
      next.holding();
      inner.close();
      outer.close();
      assertThat(locks.holders()).isEqualTo(Map.of("a", next.call.thread));
    }
  }

  @Test
  void aKeyTakenWhileItsLastHolderIsForgettingItStaysLocked() {
    Queue<Runnable> onHash = new ConcurrentLinkedQueue<>();
    Object key =
        new Object() {
          @Override
          public int hashCode() {
            Optional.ofNullable(onHash.poll()).ifPresent(Runnable::run);
            return 0;
          }
        };
    // Only a key that shares its slot is hashed again on release.
    Guard neighbour = locks.acquire(new Key(1));
    Guard last = locks.acquire(key);
    neighbour.close();
    List<Holder> next = new ArrayList<>();
    onHash.add(() -> next.add(Holder.of(() -> locks.acquire(key))));
    last.close();
    try (Holder holder = next.get(0)) {
      assertThat(locks.tryAcquire(key)).isEmpty();
    }
  }

  @Test
  void aKeyTakenAgainWhileItsSlotIsStillSharedStaysLocked() {
    Guard first = locks.acquire(new Key(1));
    try (Holder neighbour = Holder.of(() -> locks.acquire(new Key(2)))) {
      first.close();
      try (Holder holder = Holder.of(() -> locks.acquire(new Key(1)))) {
        neighbour.close();
        assertThat(locks.tryAcquire(new Key(1))).isEmpty();
        assertThat(locks.holders()).isEqualTo(Map.of(new Key(1), holder.call.thread));
      }
    }
  }

  @Test
  void aGuardFromBeforeReleaseAllLeavesALaterHoldOfTheSameThreadAlone() {
    Guard old = locks.acquire("a");
    assertThat(locks.releaseAll("a")).isOne();
    try (Guard later = locks.acquire("a")) {
      old.close();
      assertThat(Call.start(() -> locks.tryAcquire("a")).value()).isEmpty();
    }
  }

  @Test
  void aKeyWhoseEqualsThrowsTakesNothingAndHarmsNoHolder() {
    Object hostile =
        new Object() {
          @Override
          public boolean equals(Object other) {
            throw new IllegalStateException("no equals");
          }

          @Override
          public int hashCode() {
            return 0;
          }
        };
    Guard first = locks.acquire(new Key(1));
    assertThatThrownBy(() -> locks.acquire(hostile)).hasMessage("no equals");
    try (Guard second = locks.acquire(new Key(2))) {
      first.close();
      assertThatThrownBy(() -> locks.acquire(hostile)).hasMessage("no equals");
      assertThat(locks.holders()).containsOnlyKeys(new Key(2));
    }
  }

  @Test
  void manyMoreKeysThanSlotsAreEachHeldExactly() {
    List<Guard> even = IntStream.range(0, 2_000).mapToObj(i -> locks.acquire(2 * i)).toList();
    Call.run(
            () -> {
              for (int key = 0; key < 4_000; key++) {
                try (Guard guard = locks.tryAcquire(key).orElse(null)) {
                  assertThat(guard == null).as("key %d is held", key).isEqualTo(key % 2 == 0);
                }
              }
            })
        .value();
    assertThat(locks.holders()).hasSize(even.size());
    even.forEach(Guard::close);
  }

  @Test
  void singleKeysThatShareASlotNeverOverlap() {
    int[] counts = new int[3];
    Waits.crowd(
        4,
        seed -> {
          for (int round = 0; round < 30_000; round++) {
            int id = (round + seed) % counts.length;
            try (Guard guard = locks.acquire(new Key(id))) {
              counts[id]++;
            }
          }
        });
    assertThat(counts).containsOnly(40_000);
  }

  @Test
  void keysTakenSoFarAreGivenUpToAThreadThatNests() {
    assertNestingGetsThrough(locks::acquireAll);
  }

  @Test
  void theCacheLocksSeveralKeysInTheSameWay() {
    Cache<Object, Object> cache = Latchkey.newBuilder().build();
    assertNestingGetsThrough(cache::lockAll);
    assertThatThrownBy(() -> cache.lock("free", Waits.cancelled()))
        .isInstanceOf(CancellationException.class);
  }

  private static void assertNestingGetsThrough(Function<List<String>, Guard> lockAll) {
    // Whatever the locking order, one of the two rounds goes against it.
    for (List<String> keys : List.of(List.of("a", "b"), List.of("b", "a"))) {
      Holder both;
      try (Guard outer = lockAll.apply(keys.subList(0, 1))) {
        both = Holder.queuedFor(() -> lockAll.apply(List.of("a", "b")));
        lockAll.apply(keys.subList(1, 2)).close();
      }
      both.holding().close();
    }
  }

  @Test
  void overlappingSetsInAnyOrderNeitherDeadlockNorOverlap() {
    int[] balances = new int[4];
    Waits.crowd(
        6,
        seed -> {
          Random random = new Random(seed);
          for (int round = 0; round < 200; round++) {
            int from = random.nextInt(4);
            int to = random.nextInt(4);
            try (Guard guard = locks.acquireAll(List.of(new Key(from), new Key(to)))) {
              int balance = balances[from];
              if (round % 32 == 0) {
                Waits.stall();
              }
              balances[from] = balance - 1;
              balances[to]++;
            }
          }
        });
    assertThat(Arrays.stream(balances).sum()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4})
  void anySequenceOfCallsHoldsExactlyTheKeysOfItsOpenGuards(int seed) {
    Random random = new Random(seed);
    List<Guard> guards = new ArrayList<>();
    Map<Guard, List<Key>> open = new HashMap<>();
    for (int step = 0; step < 400; step++) {
      Key key = new Key(random.nextInt(6));
      int action = random.nextInt(guards.isEmpty() ? 2 : 8);
      if (action < 2) {
        List<Key> keys = action == 0 ? List.of(key) : List.of(key, new Key(random.nextInt(6)));
        Guard guard = action == 0 ? locks.acquire(key) : locks.acquireAll(keys);
        guards.add(guard);
        open.put(guard, new ArrayList<>(keys));
      } else if (action == 2) {
        assertThat(locks.releaseAll(key)).isEqualTo(Collections.frequency(held(open), key));
        open.values().forEach(keys -> keys.removeIf(key::equals));
      } else {
        Guard guard = guards.get(guards.size() - 1 - random.nextInt(Math.min(8, guards.size())));
        guard.close();
        open.remove(guard);
      }
      assertThat(locks.holders().keySet()).as("step %d", step).hasSameElementsAs(held(open));
      assertThat(locks.keysInUse()).isEqualTo(locks.holders().size());
      assertThat(locks.isHeldByCurrentThread(key)).isEqualTo(held(open).contains(key));
    }
    guards.forEach(Guard::close);
  }

  private static List<Key> held(Map<Guard, List<Key>> open) {
    return open.values().stream().flatMap(List::stream).toList();
  }
}
