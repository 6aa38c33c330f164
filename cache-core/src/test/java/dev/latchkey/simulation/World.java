package dev.latchkey.simulation;

import static dev.latchkey.simulation.Scenario.ALL_KEYS;
import static java.util.concurrent.TimeUnit.HOURS;
import static java.util.concurrent.TimeUnit.MINUTES;

import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.CacheStats;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.AsyncLoadingView;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.simulation.Stage.Kind;
import dev.latchkey.simulation.Stage.Step;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;

/** One run of a scenario: the real engine on a stage, with its checks after each step. */
final class World {
  static final long REFRESH_AGE = MINUTES.toNanos(1);
  static final long LIFETIME = MINUTES.toNanos(10);
  static final long LOAD_TIMEOUT = HOURS.toNanos(1);

  /** No scenario needs this many steps, unless something goes round in circles. */
  private static final int MOST_STEPS = 2_000;

  /** The watch over a slow executor sets one timer after another. */
  private static final int MOST_TIMERS = 4;

  final Stage stage = new Stage();
  final Model model;
  final Source source;
  final AsyncLoadingCache<Integer, Value> async;
  final LoadingCache<Integer, Value> cache;

  private final Scenario scenario;
  private final Set<Integer> present = new HashSet<>();
  private final Queue<Runnable> queued = new ArrayDeque<>();
  private final boolean heard;
  private long clock;
  private int steps;
  private int tasks;
  private boolean executorIsBusy;
  private boolean rejectsNext;

  /** Set once the scenario's calls have ended. From then on nothing goes wrong. */
  private boolean calm;

  private World(Scenario scenario) {
    this.scenario = scenario;
    model = new Model(scenario, stage);
    source = new Source(this, scenario, model);
    Settings<Integer, Value> settings = settings();
    heard = settings.listener != null;
    async = new AsyncLoadingView<>(settings, source.loader());
    cache = async.synchronous();
  }

  /** Plays the scenario in the order that {@code choice} gives, and throws if a promise breaks. */
  static void run(Scenario scenario, Function<List<Step>, Step> choice) {
    World world = new World(scenario);
    try {
      world.fill();
      scenario.parts().forEach(world::cast);
      world.play(choice);
      world.checkEnd();
    } finally {
      world.stage.close();
    }
  }

  private Settings<Integer, Value> settings() {
    Settings<Integer, Value> settings = new Settings<>();
    int limit = scenario.has(Setting.LIMITS_OF_TWO) ? 2 : 1;
    settings.platform = stage;
    settings.loaderThreads = limit;
    settings.maximumRefreshes = limit;
    settings.backlog = 2 * limit;
    settings.executor = executor();
    settings.ticker = this::readClock;
    settings.recordStats = true;
    settings.maximum = maximum();
    settings.policyBatch = limit == 2 ? 2 : 0;
    settings.expireAfterWrite = LIFETIME;
    settings.refreshAfterWrite = REFRESH_AGE;
    settings.tags = (key, value) -> Set.of("tag " + key);
    settings.async =
        scenario.has(Setting.ASYNC_CACHE)
            || scenario.parts().stream().anyMatch(part -> part.action().storesAFuture());
    settings.refreshMode =
        scenario.has(Setting.READERS_WAIT) ? RefreshMode.READERS_WAIT : RefreshMode.SERVE_CURRENT;
    settings.loadTimeout = scenario.has(Setting.LOAD_TIMEOUT) ? LOAD_TIMEOUT : Settings.UNSET;
    settings.staleIfError = scenario.has(Setting.STALE_IF_ERROR) ? HOURS.toNanos(9) : 0;
    settings.firstBackoff = scenario.has(Setting.BACKOFF) ? REFRESH_AGE : 0;
    settings.longestBackoff = settings.firstBackoff;
    settings.refreshBatch = scenario.has(Setting.BATCHED_REFRESH) ? 2 : 0;
    settings.refreshLinger = MINUTES.toNanos(1);
    if (scenario.has(Setting.EVICTION_LISTENER)) {
      settings.evictionListener = (key, value, cause) -> stage.pause("has heard", Kind.ENGINE);
    }
    if (settings.executor != null) { // Or the listener would run on a real thread.
      settings.listener =
          (key, value, cause) -> {
            value.reports++;
            value.reportedAt = model.next();
          };
      settings.closer = scenario.has(Setting.CLOSER) ? value -> value.closes++ : null;
    }
    return settings;
  }

  private Executor executor() {
    Executor executor;
    if (scenario.has(Setting.ROOMY_EXECUTOR)) {
      executor = stage::start;
    } else if (scenario.has(Setting.DIRECT_EXECUTOR)) {
      executor = Runnable::run;
    } else if (scenario.has(Setting.ONE_THREAD_EXECUTOR)) {
      executor = this::runInTurn;
    } else if (scenario.has(Setting.REJECTING_EXECUTOR)) {
      stage.offer("the executor fills", Kind.OPTIONAL, this, () -> true, () -> rejectsNext = true);
      executor = this::runOrReject;
    } else {
      return null;
    }
    return task -> {
      if (stage.isOnStage()) {
        executor.execute(task);
      }
    };
  }

  private void runInTurn(Runnable task) {
    queued.add(task);
    int number = ++tasks;
    stage.cast(
        "task " + number,
        Kind.ENGINE,
        new Object(),
        () -> !executorIsBusy && tasks - queued.size() + 1 == number,
        () -> {
          executorIsBusy = true;
          queued.remove().run();
          executorIsBusy = false;
        });
  }

  private void runOrReject(Runnable task) {
    if (rejectsNext && !calm) {
      rejectsNext = false;
      model.noteRejection();
      throw new RejectedExecutionException("full");
    }
    stage.start(task);
  }

  private long readClock() {
    long now = clock;
    if (scenario.has(Setting.PREEMPTION) && !calm) {
      stage.pause("has read the clock", Kind.ENGINE);
    }
    return now;
  }

  long clock() {
    return clock;
  }

  void advance(long nanos) {
    clock += nanos;
  }

  long maximum() {
    return scenario.has(Setting.TINY) ? 1 : 100;
  }

  boolean mayFail() {
    return scenario.has(Setting.FAILING_SOURCE) && !calm;
  }

  boolean hasImpatientCallers() {
    return scenario.has(Setting.IMPATIENT_CALLERS) && !calm;
  }

  /** Returns whether anything but this call may take its key's value away. */
  boolean hasOtherChanges(Scenario.Part own) {
    return scenario.has(Setting.TINY)
        || scenario.parts().stream()
            .filter(part -> !part.equals(own))
            .map(Scenario.Part::action)
            .anyMatch(
                action ->
                    action.changes()
                        || action.refreshes()
                        || action == Action.REFRESH_IF_IDLE
                        || action == Action.REMOVE_NONE);
  }

  private void fill() {
    long age =
        scenario.has(Setting.DUE) ? REFRESH_AGE : scenario.has(Setting.EXPIRED) ? LIFETIME : 0;
    if (age > 0 || scenario.has(Setting.FILLED)) {
      for (int key : scenario.has(Setting.TINY) ? List.of(0) : ALL_KEYS) {
        Value value = model.newValue(key);
        value.readAt = model.next();
        value.storedBy = clock;
        value.handedOver = true;
        cache.put(key, value);
      }
    }
    advance(age);
  }

  private void cast(Scenario.Part part) {
    stage.cast(part.toString(), Kind.OUTSIDE, () -> Actor.play(this, part));
  }

  /** Takes steps for as long as any is bound to come. */
  private void play(Function<List<Step>, Step> choice) {
    while (true) {
      List<Step> enabled = stage.enabled();
      if (!has(enabled, Kind.ENGINE)) {
        checkTimeouts(enabled);
        if (!has(enabled, Kind.OUTSIDE)) {
          break;
        }
      }
      model.require(++steps < MOST_STEPS, "livelock: " + stage.unfinished());
      boolean timersMayFire = stage.timersFired() < MOST_TIMERS;
      stage.take(
          choice.apply(
              enabled.stream()
                  .filter(step -> timersMayFire || step.kind() != Kind.TIMER)
                  .toList()));
      observe();
      model.check();
    }
    // While a caller waits, something can run.
    if (!model.open().isEmpty() || !stage.unfinished().isEmpty()) {
      throw new AssertionError(
          "hang: " + model.open().stream().map(call -> call.part).toList() + stage.unfinished());
    }
  }

  private static boolean has(List<Step> enabled, Kind kind) {
    return enabled.stream().anyMatch(step -> step.kind() == kind);
  }

  /** Under a load timeout, a reader that waits for the source or for a lock has a timer running. */
  private void checkTimeouts(List<Step> enabled) {
    boolean runsLoadersInPlace = scenario.has(Setting.DIRECT_EXECUTOR);
    if (!scenario.has(Setting.LOAD_TIMEOUT) || runsLoadersInPlace || has(enabled, Kind.TIMEOUT)) {
      return;
    }
    for (Model.Call call : model.open()) {
      Action action = call.action();
      if (action.reads() && action != Action.LEASE && action != Action.LOCK_AND_GET) {
        throw new AssertionError("no timeout: " + call.part);
      }
    }
  }

  private void observe() {
    for (int key : ALL_KEYS) {
      Value value = cache.policy().getIfPresentQuietly(key);
      if (value != null) {
        present.add(key);
        value.storedBy = Math.min(value.storedBy, clock);
        model.require(value.reports == 0, "removed value is cached: " + value);
      } else if (present.remove(key)) {
        model.lost(key);
      }
    }
  }

  /** Promise 20: nothing of the run is left, and the cache works as a new one does. */
  private void checkEnd() {
    calm = true;
    Function<List<Step>, Step> inOrder =
        enabled ->
            enabled.stream()
                .filter(step -> step.kind() == Kind.ENGINE || step.kind() == Kind.OUTSIDE)
                .findFirst()
                .orElseThrow();
    for (int key : List.of(0, 1)) {
      cast(new Scenario.Part(0, Action.GET_ASYNC, key));
      play(inOrder);
    }
    cast(new Scenario.Part(0, Action.REFRESH_ALL, 0));
    play(inOrder);
    cast(new Scenario.Part(0, Action.INVALIDATE_ALL, 0));
    play(inOrder);
    Invariants.check(cache);
    CacheStats stats = cache.stats();
    model.require(stats.activeLoads() == 0, "counts: active loads are left");
    model.require(stats.waitingCallers() == 0, "counts: waiting callers are left");
    if (heard) {
      model.checkReports();
    }
    model.check();
  }
}
