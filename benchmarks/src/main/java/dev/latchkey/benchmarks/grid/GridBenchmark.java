package dev.latchkey.benchmarks.grid;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.LoadingSubject;
import dev.latchkey.benchmarks.speed.Warmup;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.IterationParams;
import org.openjdk.jmh.runner.IterationType;

/**
 * Measures several cells in one fork, one after another, so that they share its start and its
 * warm-up. Each measured iteration is one turn of one cell. JMH cannot change the number of threads
 * within a fork, so it provides the forks, their turns and the profilers, and {@link Workers} run
 * and count the calls.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods.
public class GridBenchmark {
  private static final Duration WARM_UP_TURN = Duration.ofMillis(5);
  private static final Duration LONGEST_WARM_UP = Duration.ofSeconds(15);
  private static final int FILLING_THREADS = 2;

  @Param Contender contender;

  /** The cells' names, with spaces between them. */
  @Param("get/1000/2")
  String cells;

  @Param("1")
  int turnsOfACell;

  private final Map<GridCell, Target> targets = new HashMap<>();
  private final Map<Integer, Workers> workers = new HashMap<>();
  private List<GridCell> order;
  private int turn;

  @Setup
  public void fillAndWarmUp() {
    order = Arrays.stream(cells.split(" ")).map(GridCell::named).toList();
    order.forEach(this::target);
    new Warmup(LONGEST_WARM_UP).lead(() -> order.forEach(cell -> work(cell, WARM_UP_TURN)));
    // Entries of a long-lived cache are old, and stores into old objects cost more.
    System.gc();
  }

  @TearDown
  public void stop() {
    workers.values().forEach(Workers::close);
  }

  @Benchmark
  public void takeTurn(IterationParams iteration, Counts counts) {
    if (iteration.getType() == IterationType.WARMUP) {
      return;
    }
    GridCell cell = order.get(turn++ / turnsOfACell % order.size());
    LoadingSubject cache = target(cell).cache();
    long missesBefore = cache.missCount();
    Workers.Work work =
        work(cell, Duration.ofNanos(iteration.getTime().convertTo(TimeUnit.NANOSECONDS)));
    counts.requests = work.batches() * Call.BATCH;
    counts.misses = cache.missCount() - missesBefore;
    counts.speed = 1e3 * (double) counts.requests / (double) work.nanos();
    if ((counts.misses > 0) != cell.call().churns()) {
      throw new IllegalStateException(cell.name() + " had " + counts.misses + " misses");
    }
  }

  private Workers.Work work(GridCell cell, Duration shortestTurn) {
    return workers(cell.threads()).repeatFor(target(cell)::batch, cell.turn(shortestTurn));
  }

  private Target target(GridCell cell) {
    return targets.computeIfAbsent(
        cell.owner(),
        owner ->
            Target.filled(
                contender, owner, workers(owner.isLarge() ? FILLING_THREADS : owner.threads())));
  }

  private Workers workers(int threads) {
    return workers.computeIfAbsent(threads, Workers::new);
  }

  /** One turn's results. The speed is in millions of operations a second. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Counts {
    public long requests;
    public long misses;
    public double speed;
  }
}
