package dev.latchkey.simulation;

import static dev.latchkey.simulation.Value.NOT_YET;

import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;

/** What has happened in a run, and the promises as rules about that. It knows no engine. */
final class Model {
  /** One call of the cache, from its start until its caller has the result. */
  static final class Call {
    final Scenario.Part part;
    final long began;
    final long clock;
    long returned = NOT_YET;
    long ended = NOT_YET;
    boolean left;
    Throwable failure;

    private Call(Scenario.Part part, long began, long clock) {
      this.part = part;
      this.began = began;
      this.clock = clock;
    }

    Action action() {
      return part.action();
    }

    boolean covers(int key) {
      return action().keys(part.key()).contains(key);
    }
  }

  private record Read(Call call, Value value) {}

  private final Scenario scenario;
  private final Stage stage;
  private final List<Call> calls = new ArrayList<>();
  private final List<Read> reads = new ArrayList<>();
  private final List<Value> values = new ArrayList<>();
  private final List<String> broken = new ArrayList<>();
  private long moment;
  private long lastRejection = -1;
  private boolean sourceFailed;

  Model(Scenario scenario, Stage stage) {
    this.scenario = scenario;
    this.stage = stage;
  }

  /** Returns a moment later than all before. */
  long next() {
    return ++moment;
  }

  Call begin(Scenario.Part part, long clock) {
    Call call = new Call(part, next(), clock);
    calls.add(call);
    return call;
  }

  Value newValue(int key) {
    Value value = new Value(key, "v" + values.size());
    values.add(value);
    return value;
  }

  /** Notes a broken promise. It does not throw, since the cache would catch that. */
  void require(boolean holds, String otherwise) {
    if (!holds) {
      broken.add(otherwise);
    }
  }

  void noteRejection() {
    lastRejection = next();
  }

  void noteSourceFailure() {
    sourceFailed = true;
  }

  /** Promises 10 and 19, and that a loader's value is never lost on its way to a caller. */
  void read(Call call, int key, Value value) {
    if (value == null) {
      // A future of a load holds null if that load was its runner's own affair, as does that of a
      // beaten stored future.
      boolean excused =
          call.action() == Action.MERGE_FUTURE && (anyLeft() || mayHaveBeatenAStoredFuture());
      require(excused || !call.action().mustAnswer(), "no value: " + call.part);
      return;
    }
    reads.add(new Read(call, value));
    require(value.key == key, "another key's value: " + call.part);
    require(value.reportedAt > call.began, "removed value: " + call.part + " got " + value);
    boolean mayBeStale =
        call.action().loads()
            && scenario.has(Setting.STALE_IF_ERROR)
            && (sourceFailed || lastRejection > 0 || stage.hasTimedOut() || anyLeft());
    require(
        mayBeStale || value.ofFuture || call.clock - value.storedBy < World.LIFETIME,
        "expired value: " + call.part + " got " + value);
  }

  /** Promises 5, 6 and 23: a call fails only for a cause that it has met. */
  void failed(Call call, Throwable thrown) {
    Throwable cause = thrown;
    while (cause instanceof CompletionException || cause instanceof ExecutionException) {
      cause = cause.getCause();
    }
    call.failure = cause;
    boolean explained;
    if (cause instanceof WaitTimeoutException) {
      explained = call.left || stage.hasTimedOut();
    } else if (cause instanceof RejectedExecutionException) {
      explained = mayBeRefused(call);
    } else if (cause instanceof CancellationException
        || cause instanceof TimeoutException
        || cause instanceof InterruptedException) {
      explained = call.left;
    } else if (cause instanceof WaitInterruptedException) {
      // On a direct executor, one caller's thread can be the executor's for another's load.
      explained = call.left || (anyLeft() && scenario.has(Setting.DIRECT_EXECUTOR));
    } else {
      explained = cause instanceof Source.Outage;
    }
    if (!explained) {
      broken.add("healthy call failed: " + call.part + " with " + cause);
    }
  }

  private boolean mayBeRefused(Call call) {
    // A refusal can reach a later call through a load or a stored future that was waiting for it.
    boolean passedOn =
        Source.isNested(scenario)
            || scenario.has(Setting.PREEMPTION)
            || count(each -> each.action().storesAFuture()) > 0;
    boolean stalled =
        count(each -> each.left || each.action().refreshes()) >= 2 || stage.timersFired() > 0;
    return lastRejection > (passedOn ? 0 : call.began)
        || (stalled && call.part.number() > 0)
        || call.action().refreshes();
  }

  private boolean mayHaveBeatenAStoredFuture() {
    Set<Action> blind = Set.of(Action.INVALIDATE_TAG, Action.REMOVE_ALL_VALUES, Action.REMOVE_NONE);
    return count(call -> call.action().storesAFuture()) > 1
        && count(call -> blind.contains(call.action())) > 0;
  }

  private boolean anyLeft() {
    return count(call -> call.left) > 0;
  }

  private long count(Predicate<Call> test) {
    return calls.stream().filter(test).count();
  }

  /** Promise 1: a key has two loads at once only if something may have beaten the first. */
  void loadedTwice(int key) {
    require(
        stage.hasTimedOut()
            || count(call -> call.left || call.failure != null) > 0
            || lastRejection > 0
            || count(call -> call.action().changes() && call.covers(key)) > 0,
        "second load of " + key);
  }

  /** An entry leaves only for a reason. */
  void lost(int key) {
    // A refresh that two scans have beaten, or one scan twice, gives up and removes its entry.
    long scans = count(call -> call.action() == Action.REMOVE_NONE);
    require(
        scenario.has(Setting.TINY)
            || stage.hasTimedOut()
            // A reload confirms a value that an older refresh has replaced, so neither can stay.
            || (scenario.has(Setting.UNCHANGED_SOURCE) && anyLeft())
            || scans > (scenario.has(Setting.PREEMPTION) ? 0 : 1)
            || (scans > 0 && count(call -> call.action().holdsALock()) > 0)
            || count(call -> call.action().removes() && call.covers(key)) > 0,
        "lost entry: " + key);
  }

  List<Call> open() {
    return calls.stream().filter(call -> call.ended == NOT_YET).toList();
  }

  /** Throws if a promise has been broken by now. */
  void check() {
    for (Read read : reads) {
      for (Call change : calls) {
        if (change.covers(read.value.key) && isTooOld(read, change)) {
          broken.add(
              "old value: " + read.call.part + " got " + read.value + " after " + change.part);
        }
      }
    }
    if (!broken.isEmpty()) {
      throw new AssertionError(broken.get(0));
    }
  }

  /** Promises 7, 8 and 9. */
  private boolean isTooOld(Read read, Call change) {
    Value value = read.value;
    long written = value.writer == null ? NOT_YET : value.writer.returned;
    if (change.action().beats()) {
      return change.returned < read.call.began
          && change.failure == null
          && Math.min(value.readAt, written) < change.began;
    }
    if (!change.action().refreshes() || change.ended == NOT_YET || change.failure != null) {
      return false;
    }
    boolean readersWait =
        change.action() == Action.REFRESH_WHILE_READERS_WAIT
            || (change.action() == Action.REFRESH && scenario.has(Setting.READERS_WAIT));
    boolean inRounds = change.action() == Action.REFRESH_ALL;
    boolean applies =
        read.call == change
            || change.ended < read.call.began
            || (change.returned < read.call.began
                && ((readersWait && read.call.action().reads())
                    || (read.call.action() == Action.GET_LATEST && !inRounds)));
    return applies && (value.writer == null ? value.readAt : written) < change.began;
  }

  /** Promise 19, for a cache that is quiet and has been cleared. */
  void checkReports() {
    for (Value value : values) {
      int due = value.handedOver ? 1 : 0;
      require(value.reports == due, "reports: " + value + " had " + value.reports);
      require(
          !scenario.has(Setting.CLOSER) || value.closes == due,
          "closes: " + value + " had " + value.closes);
    }
    check();
  }
}
