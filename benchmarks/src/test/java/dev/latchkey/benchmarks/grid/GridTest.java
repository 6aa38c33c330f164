package dev.latchkey.benchmarks.grid;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.paired.Sample;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Heat;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Table;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class GridTest {
  private static final List<GridCell> GETS =
      List.of(new GridCell(Call.GET, 100, 1), new GridCell(Call.GET, 1_000_000, 32));
  private static final List<GridCell> PUTS = List.of(new GridCell(Call.PUT, 100, 1));

  /** Each round takes ten seconds of a fake clock. */
  private int rounds;

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "BUILD")
  void aCallMissesAsItSaysOnBothCaches(Call call) {
    var cell = new GridCell(call, 200, 1);
    assertThat(GridCell.named(cell.name())).isEqualTo(cell);
    for (Contender contender : List.of(Contender.LATCHKEY, Contender.CAFFEINE_INLINE)) {
      try (var workers = new Workers(1)) {
        Target target = Target.filled(contender, cell, workers);
        long before = target.cache().missCount();
        workers.repeat(target::batch, 2_000 / Call.BATCH);
        assertThat(target.cache().missCount() - before)
            .isBetween(call.churns() ? 600L : 0, call.churns() ? 1_200L : 0);
        assertThat(target.cache().settledSize()).isEqualTo(200);
      }
    }
  }

  @Test
  void workersCountEveryBatchOfEveryThread() {
    var batches = new AtomicLong();
    try (var workers = new Workers(4)) {
      Workers.Work work = workers.repeatFor(batches::incrementAndGet, Duration.ofMillis(1));
      assertThat(work.batches()).isEqualTo(batches.get()).isGreaterThanOrEqualTo(4);
      assertThat(work.nanos()).isGreaterThanOrEqualTo(1_000_000);
    }
  }

  @Test
  void ranksFollowZipfsLawToTheLastKey() {
    int keys = 20_000;
    var popularity = new Popularity(keys);
    int[] ranks = IntStream.range(0, 1 << 16).map(i -> popularity.rank(i << 16)).toArray();
    for (int top : new int[] {1, 10, 1_000, 10_000}) {
      assertThat((double) Arrays.stream(ranks).filter(rank -> rank < top).count() / ranks.length)
          .isCloseTo(weight(top) / weight(keys), within(0.01));
    }
    assertThat(popularity.rank(-1)).isEqualTo(keys - 1);
  }

  @Test
  void theHeatMapTakesEachCellsBetterSetUpAndNamesTheWorst() {
    Walks walks =
        walks(
            List.of(GETS, PUTS),
            2,
            0,
            (cell, cache) ->
                switch (cache) {
                  case LATCHKEY -> 8.0;
                  case CAFFEINE -> cell.call() == Call.PUT ? 8.0 : 2.0;
                  default -> cell.threads() == 32 ? 16.0 : 1.0;
                });
    List<Block> blocks = HeatMap.of(walks, List.of(GETS, PUTS)).blocks();
    assertThat(blocks.get(0))
        .isEqualTo(
            new Table(
                List.of("Call", "100/1", "1M/32"),
                1,
                List.of(
                    List.of(
                        Cell.of("get"),
                        Cell.heated("4.00", Heat.THRICE),
                        Cell.heated("0.50", Heat.BEHIND)),
                    List.of(Cell.of("put"), Cell.heated("1.00?", Heat.LEVEL), Cell.NONE))));
    assertThat(blocks.get(1))
        .isEqualTo(
            new Note(
                "The geometric mean of 3 cells is 1.26×. The worst is get/1000000/32, at 0.500×."));
  }

  @Test
  void cellsThatShareTheirForksDoNotNarrowTheMeansRange() {
    Walks walks = walks(List.of(GETS), 10, 0, this::noisy);
    assertThat(walks.geometricMean(List.of(GETS)).text()).isEqualTo("2.00× (1.19–3.37)");
  }

  @Test
  void noRoundStartsThatWouldEndBeyondTheBudget() {
    walks(List.of(GETS, PUTS), 1, 59, this::noisy);
    assertThat(rounds).isEqualTo(5);
  }

  @Test
  void preciseCellsEndTheRunEarly() {
    walks(List.of(GETS), 1, 600, (cell, cache) -> 1.0);
    assertThat(rounds).isEqualTo(3);
  }

  @Test
  void everyEntryExpiresInTheSlowestCallsLastPhase() {
    var benchmark = new SlowestCallBenchmark();
    benchmark.contender = Contender.CAFFEINE_INLINE;
    benchmark.maximum = 8_000;
    var slowest = new SlowestCallBenchmark.Slowest();
    benchmark.play(slowest);
    assertThat(slowest.left).isBetween(900L, 1_100L);
  }

  private double noisy(GridCell unused, Contender cache) {
    return cache == Contender.LATCHKEY && rounds % 2 == 0 ? 4 : 1;
  }

  private Walks walks(
      List<List<GridCell>> cells,
      int least,
      int seconds,
      BiFunction<GridCell, Contender, Double> speed) {
    var walks =
        new Walks(
            cells,
            Walks.CONTENDERS,
            (walk, caches) -> {
              rounds++;
              return caches.stream()
                  .map(
                      cache ->
                          walk.stream()
                              .map(cell -> new Sample(speed.apply(cell, cache), 70, true))
                              .toList())
                  .toList();
            });
    walks.run(
        least,
        Duration.ofSeconds(seconds),
        () -> TimeUnit.SECONDS.toNanos(10L * rounds),
        line -> {});
    return walks;
  }

  private static double weight(int ranks) {
    return IntStream.rangeClosed(1, ranks).mapToDouble(rank -> Math.pow(rank, -0.95)).sum();
  }
}
