package dev.latchkey.internal.executors;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.executors.LoaderPool.Rank;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The pool's books, under seeded random changes. Its threads are those of the test. */
class LoaderPoolTest {
  private static final int SIZE = 4;

  /** The workers that the pool has started, each of which holds a place until it is run. */
  private final List<Runnable> workers = new ArrayList<>();

  private final List<Runnable> timers = new ArrayList<>();
  private boolean outOfThreads;

  private final LoaderPool pool =
      new LoaderPool(
          new Platform() {
            @Override
            public void start(Runnable task) {
              if (outOfThreads) {
                throw new OutOfMemoryError("unable to create native thread");
              }
              workers.add(task);
            }

            @Override
            public Future<?> schedule(long nanos, Runnable handOver) {
              timers.add(handOver);
              return new CompletableFuture<>();
            }
          },
          SIZE,
          Integer.MAX_VALUE);

  private int startedOf(Rank rank) {
    IntStream.range(0, 20).forEach(i -> pool.new Lane(() -> rank).submit(() -> {}));
    int started = workers.size();
    drain();
    return started;
  }

  private void drain() {
    while (!workers.isEmpty()) {
      workers.remove(0).run();
    }
  }

  @Test
  void everyTaskRunsOnceUnlessWithdrawnAndNoPlaceIsLost() {
    for (int seed = 0; seed < 300; seed++) {
      Random random = new Random(seed);
      Rank[] ranks = new Rank[8];
      Arrays.fill(ranks, Rank.AWAITED);
      List<LoaderPool.Lane> lanes =
          IntStream.range(0, ranks.length).mapToObj(i -> pool.new Lane(() -> ranks[i])).toList();
      Set<Runnable> due = new HashSet<>();
      Set<Runnable> withdrawn = new HashSet<>();
      List<Runnable> twice = new ArrayList<>();
      for (int step = 0; step < 100; step++) {
        int lane = random.nextInt(ranks.length);
        boolean asks = random.nextBoolean();
        Runnable task =
            new Runnable() {
              @Override
              public void run() {
                if (asks) {
                  LoaderPool.leavePlace();
                }
                if (!due.remove(this)) {
                  twice.add(this);
                }
              }
            };
        int choice = random.nextInt(12);
        if (choice < 8) {
          due.add(task);
          lanes.get(lane).submit(task);
        }
        if (choice == 0) {
          withdrawn.add(task);
          lanes.get(lane).update(task);
        } else if (choice > 8) {
          ranks[lane] = List.of(Rank.values()).get(random.nextInt(Rank.values().length));
          lanes.get(lane).update(null);
        } else if (choice == 8 && !workers.isEmpty()) {
          workers.remove(random.nextInt(workers.size())).run();
        }
      }
      drain();
      assertThat(twice).as("seed " + seed).isEmpty();
      assertThat(due).as("seed " + seed).isSubsetOf(withdrawn);
      assertThat(Stream.of(Rank.values()).map(this::startedOf))
          .as("seed " + seed)
          .containsExactly(pool.ceiling(), 20, SIZE, pool.ceiling());
    }
  }

  @Test
  void taskForWhichNoThreadCouldBeStartedRunsLater() {
    AtomicInteger runs = new AtomicInteger();
    outOfThreads = true;
    pool.execute(runs::incrementAndGet);
    outOfThreads = false;
    timers.remove(0).run();
    drain();
    assertThat(runs).hasValue(1);
  }
}
