package dev.latchkey.simulation;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.Waiter;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;

/**
 * Plays many callers in a chosen order. Each has a thread, because key locks and cycle detection
 * belong to threads, but only one thread runs at a time: a step lets it go on until it ends, pauses
 * or would block. Workers and timers are steps too, so a list of steps always plays the same way.
 */
final class Stage implements Platform {
  enum Kind {
    /** The cache's own work. */
    ENGINE,
    /** Something that a healthy program or source does in the end. */
    OUTSIDE,
    /** Something that need never happen, so that nobody may depend on it. */
    OPTIONAL,
    /** As OPTIONAL: a timer of a second or more. */
    TIMER,
    /** As TIMER: that of a load timeout. */
    TIMEOUT
  }

  /** Taking a step withdraws the others of its group. */
  record Step(String name, Kind kind, Object group, BooleanSupplier enabled, Runnable effect) {}

  /** Unwinds the actors of a run that has failed. */
  static final class Curtain extends Error {
    private static final long serialVersionUID = 1;
  }

  /** Only turns a thread that blocks out of the stage's sight into a failure. */
  private static final long PATIENCE_SECONDS = 300;

  private final Deque<Player> idle;
  private final List<Step> steps = new ArrayList<>();
  private final List<Player> playing = new ArrayList<>();
  private final Semaphore director = new Semaphore(0);
  private final Thread directorThread = Thread.currentThread();
  private final List<Throwable> escaped = new ArrayList<>();
  private boolean over;
  private int workers;
  private int timers;
  private int timersFired;
  private int timeouts;

  private static final ThreadLocal<Deque<Player>> IDLE = ThreadLocal.withInitial(ArrayDeque::new);

  Stage() {
    idle = IDLE.get();
  }

  /** A thread that plays one actor after another. */
  private static final class Player extends Thread implements Waiter.Simulated {
    final Semaphore turn = new Semaphore(0);
    Stage stage;
    String role;
    Runnable part;

    /** What to tell when a wait of this actor is cut short; null if it is never interrupted. */
    Runnable onLeaving;

    GiveUp verdict;

    @Override
    public void run() {
      for (turn.acquireUninterruptibly(); part != null; turn.acquireUninterruptibly()) {
        Stage on = stage;
        try {
          part.run();
        } catch (Throwable t) {
          on.escaped.add(t);
        }
        Thread.interrupted();
        part = null;
        stage = null;
        onLeaving = null;
        on.playing.remove(this);
        on.idle.push(this);
        on.director.release();
      }
    }

    void offer(String what, Kind kind, BooleanSupplier enabled, GiveUp outcome) {
      Stage on = stage;
      on.offer(
          role + " " + what,
          kind,
          this,
          enabled,
          () -> {
            verdict = outcome;
            on.resume(this);
          });
    }

    GiveUp yieldTurn() {
      if (!stage.over) {
        stage.director.release();
        turn.acquireUninterruptibly();
      }
      if (stage.over) {
        throw new Curtain();
      }
      return verdict;
    }

    @Override
    public GiveUp park(BooleanSupplier woken, Limit limit) {
      if (limit.isCancelled()) {
        return GiveUp.CANCELLED;
      }
      if (limit != Limit.UNINTERRUPTIBLE && isInterrupted()) {
        return GiveUp.INTERRUPTED;
      }
      offer("wakes", Kind.ENGINE, woken, null);
      if (limit.isTimed()) {
        boolean brief = limit.nanosLeft() < SECONDS.toNanos(1);
        offer("times out", brief ? Kind.ENGINE : Kind.OPTIONAL, () -> true, GiveUp.TIMED_OUT);
      } else if (onLeaving != null && limit != Limit.UNINTERRUPTIBLE) {
        offer("is interrupted", Kind.OPTIONAL, () -> true, GiveUp.INTERRUPTED);
      }
      GiveUp reason = yieldTurn();
      if (reason != null && onLeaving != null) {
        onLeaving.run();
      }
      if (reason == GiveUp.INTERRUPTED) {
        interrupt();
      }
      return reason == null && limit.isCancelled() ? GiveUp.CANCELLED : reason;
    }
  }

  void offer(String name, Kind kind, Object group, BooleanSupplier enabled, Runnable effect) {
    steps.add(new Step(name, kind, group, enabled, effect));
  }

  /** Adds a step that starts an actor. */
  void cast(String role, Kind kind, Object group, BooleanSupplier enabled, Runnable part) {
    offer(role, kind, group, enabled, () -> begin(role, part));
  }

  void cast(String role, Kind kind, Runnable part) {
    cast(role, kind, part, () -> true, part);
  }

  private void begin(String role, Runnable part) {
    Player player = idle.poll();
    if (player == null) {
      player = new Player();
      player.setDaemon(true);
      player.start();
    }
    player.stage = this;
    player.role = role;
    player.part = part;
    playing.add(player);
    resume(player);
  }

  private void resume(Player player) {
    player.turn.release();
    try {
      if (!director.tryAcquire(PATIENCE_SECONDS, SECONDS)) {
        throw new IllegalStateException(
            player.role + " is stuck at " + Arrays.toString(player.getStackTrace()));
      }
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }

  private Player player() {
    return Thread.currentThread() instanceof Player player && player.stage == this ? player : null;
  }

  /** Returns false on the real threads that watch over the listener's executor. */
  boolean isOnStage() {
    return player() != null || (Thread.currentThread() == directorThread && !over);
  }

  /** Lets other actors run, if this thread is one. */
  void pause(String what, Kind kind) {
    await(what, kind, () -> true);
  }

  /** Blocks in a way that the cache cannot see. */
  void await(String what, Kind kind, BooleanSupplier condition) {
    Player player = player();
    if (player != null && !over) {
      player.offer(what, kind, condition, null);
      player.yieldTurn();
    }
  }

  /** Pauses, and returns whether the step that may go wrong did. */
  boolean pauseOrFail(String what, String otherwise, boolean mayFail) {
    Player player = player();
    player.offer(what, Kind.OUTSIDE, () -> true, null);
    player.offer(otherwise, Kind.OPTIONAL, () -> mayFail, GiveUp.CANCELLED);
    return player.yieldTurn() != null;
  }

  /** Lets this actor's waits be interrupted, and says whom to tell if one is cut short. */
  void mayLeave(Runnable onLeaving) {
    player().onLeaving = onLeaving;
  }

  @Override
  public void start(Runnable task) {
    cast("worker " + ++workers, Kind.ENGINE, new Object(), () -> true, task);
  }

  @Override
  public Future<?> schedule(long nanos, Runnable handOver) {
    CompletableFuture<Void> timer = new CompletableFuture<>();
    boolean brief = nanos < SECONDS.toNanos(1);
    cast(
        "timer " + ++timers + " of " + nanos / 1_000_000 + " ms",
        brief ? Kind.ENGINE : nanos == World.LOAD_TIMEOUT ? Kind.TIMEOUT : Kind.TIMER,
        timer,
        () -> !timer.isDone(),
        () -> {
          timersFired += brief ? 0 : 1;
          timeouts += nanos == World.LOAD_TIMEOUT ? 1 : 0;
          handOver.run();
        });
    return timer;
  }

  int timersFired() {
    return timersFired;
  }

  boolean hasTimedOut() {
    return timeouts > 0;
  }

  List<Step> enabled() {
    return steps.stream().filter(step -> step.enabled().getAsBoolean()).toList();
  }

  void take(Step step) {
    steps.removeIf(other -> other.group() == step.group());
    step.effect().run();
    if (!escaped.isEmpty()) {
      throw escaped.get(0) instanceof AssertionError broken
          ? broken
          : new AssertionError("an actor threw " + escaped.get(0), escaped.get(0));
    }
  }

  /** Returns the actors that have begun and not ended. */
  List<String> unfinished() {
    return playing.stream().map(player -> player.role).toList();
  }

  /** Ends all actors. */
  void close() {
    over = true;
    List.copyOf(playing).forEach(this::resume);
  }

  /** Ends the threads that this one has directed. */
  static void dismissPlayers() {
    IDLE.get().forEach(player -> player.turn.release());
    IDLE.remove();
  }
}
