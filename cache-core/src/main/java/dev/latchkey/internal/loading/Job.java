package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.executors.UserExecutor;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.WaitInterruptedException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * One call of a loader, for one load or for a batch. The package comment has its states. No method
 * throws or needs a segment's lock, unless it says so.
 */
final class Job<K, V> implements UserExecutor.Work, WaitGraph.Blocker {
  enum State {
    NEW,
    QUEUED,
    SUBMITTED,
    RUNNING,
    PENDING,
    DONE
  }

  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", State.class);

  private final LoadContext<K, V> context;
  private final @Nullable ClassLoader classLoader;

  /** Null if it is for one load. */
  private final @Nullable Batch<K, V> batch;

  /** Whether its loader returns a future. */
  private final boolean async;

  /** Those that it was given; and once it has started, those that it loads. */
  private volatile List<Load<K, V>> loads;

  private @Nullable Map<Integer, List<Load<K, V>>> byHash;

  private volatile State state = State.NEW;
  private volatile Demand demand = Demand.NONE;
  private volatile @Nullable CompletableFuture<?> source;

  /** Null until the dispatcher has seen it, which a job that its caller runs may never need. */
  volatile Dispatcher.@Nullable Booking booking;

  /** Its tasks on the cache's own pool, or its loader's. */
  private volatile LoaderPool.@Nullable Lane lane;

  /** These two belong to the thread that is calling its loader. */
  private int nesting;

  private @Nullable Deferred unlessDone;

  /** Creates the job of one load. The caller {@linkplain Load#assign assigns} it. */
  Job(Load<K, V> load) {
    context = load.context;
    classLoader = load.callers().classLoader;
    batch = null;
    async = load.loader == null || load.loader.async();
    loads = List.of(load);
  }

  /** Creates an empty batch. */
  Job(LoadContext<K, V> context, Loader<Set<K>> bulk) {
    this.context = context;
    classLoader = Thread.currentThread().getContextClassLoader();
    batch = new Batch<>(context, bulk);
    async = bulk.async();
    loads = new ArrayList<>();
  }

  /** Gives a load that has just been inflated the job of the async loader that it is inside. */
  static <K, V> void calledFor(Load<K, V> load, int nesting) {
    Job<K, V> job = new Job<>(load);
    load.adopt(job);
    job.nesting = nesting;
    job.state = State.RUNNING;
  }

  /** Adds a load to a NEW batch, and returns their number. Needs the load's segment. */
  int add(Segment<K, V> segment, Load<K, V> load) {
    loads.add(load);
    load.assign(segment, this);
    return loads.size();
  }

  /** Notes that one load's demand has changed, under its segment. Returns what is left to do. */
  @Nullable Deferred shift(Demand from, Demand to) {
    if (batch == null) {
      demand = to;
    } else if (!batch.shift(from, to)) {
      return null;
    }
    // It has written the demand and reads the state; whoever changes that then reads the demand.
    State seen = state;
    return seen == State.NEW || seen == State.DONE ? null : Deferred.of(this::update);
  }

  Demand demand() {
    return batch == null ? demand : batch.demand();
  }

  private void update() {
    context.dispatcher().update(this);
  }

  /** Sends it to the executor, by way of the dispatcher, if it is still NEW. */
  void submit() {
    if (batch != null && state == State.NEW) { // Only one thread submits a batch.
      loads.stream().filter(load -> !load.isRefresh()).forEach(load -> load.setThread(null));
    }
    if (advance(State.NEW, State.QUEUED)) {
      update();
    }
  }

  boolean advance(State from, State to) {
    return STATE.compareAndSet(this, from, to);
  }

  /** Runs it for the executor. */
  @Override
  public void run() {
    if (advance(State.SUBMITTED, State.RUNNING)) {
      Threads.runWith(classLoader, this::startAndCall);
    }
  }

  private void startAndCall() {
    try {
      long now = context.now();
      List<Load<K, V>> started = new ArrayList<>(loads.size());
      loads.stream().filter(load -> load.startFor(this, now)).forEachOrdered(started::add);
      if (started.isEmpty()) {
        throw new CancellationException("Nobody needs the load any more");
      }
      loads = started;
    } catch (Throwable t) {
      state = State.DONE;
      end(null, t, Load.Ending.REFUSAL);
      return;
    }
    call(false);
  }

  /**
   * Calls the loader of a NEW job, whose loads this thread has started.
   *
   * @param borrowed whether this thread is a waiter, who runs it in the executor's place. If it is
   *     interrupted, it hands the load back and this throws.
   */
  void runHere(boolean borrowed) {
    state = State.RUNNING;
    if (borrowed) {
      Threads.runWith(classLoader, () -> call(true));
    } else {
      call(false);
    }
  }

  private void call(boolean borrowed) {
    context.stats.count(Counter.ACTIVE_LOADS);
    Object result;
    try {
      for (Load<K, V> load : loads) {
        load.setThread(Thread.currentThread());
      }
      nesting = async ? Waiter.nesting() : 0;
      result = batch == null ? context.call(this, loads.get(0)) : batch.call(this, loads);
      if (async) {
        follow(Loader.future(result));
        return;
      }
    } catch (Throwable t) {
      threw(t, borrowed);
      return;
    }
    returned(result, null, Load.Ending.LOADER);
  }

  /** Ends the loads, whose loader has just thrown on this thread. */
  void threw(Throwable thrown, boolean borrowed) {
    Deferred.runAll(takeUnlessDone());
    Load.Ending ending = context.endingOf(thrown);
    boolean handsBack = borrowed && ending == Load.Ending.INTERRUPT;
    returned(null, thrown, handsBack ? Load.Ending.HAND_BACK : ending);
    if (handsBack) {
      throw Failures.rethrow(thrown);
    }
  }

  /** Ends the loads when the future completes. They count among the active ones until then. */
  void follow(CompletableFuture<?> future) {
    for (Load<K, V> load : loads) {
      load.detachThread();
    }
    source = future;
    state = State.PENDING;
    Deferred cycles = takeUnlessDone();
    Deferred.runAll(cycles == null || future.isDone() ? null : cycles);
    var unused = future.whenComplete(this::arrive);
    if (state == State.PENDING && (booking != null || !demand().isAtLeast(Demand.AWAITED))) {
      update();
    }
  }

  /**
   * A future runs its latest callbacks first, so the user's come before the cache's. One that waits
   * for the load would wait for itself, unless it ended the load first.
   */
  void catchUp() {
    CompletableFuture<?> future = state == State.PENDING ? source : null;
    if (future != null && future.isDone()) {
      var unused = future.whenComplete(this::arrive);
    }
  }

  private void arrive(@Nullable Object result, @Nullable Throwable thrown) {
    Throwable cause = thrown == null ? null : Failures.unwrap(thrown);
    boolean interrupted = cause instanceof WaitInterruptedException;
    returned(result, cause, interrupted ? Load.Ending.INTERRUPT : Load.Ending.LOADER);
  }

  private void returned(@Nullable Object result, @Nullable Throwable thrown, Load.Ending ending) {
    if (STATE.getAndSet(this, State.DONE) != State.DONE) {
      context.stats.add(Counter.ACTIVE_LOADS, -1);
      // Only now: a thread that lost this race would otherwise take its own wait for a cycle.
      for (int i = 0; async && i < loads.size(); i++) {
        loads.get(i).setThread(Thread.currentThread());
      }
      end(result, thrown, ending);
    }
  }

  @Override
  public void refuse(Throwable cause) {
    if (cancel()) {
      end(null, cause, Load.Ending.REFUSAL);
    }
  }

  /**
   * Makes it DONE and returns true, unless it has started. The caller must then {@link #end} it.
   */
  boolean cancel() {
    return advance(State.NEW, State.DONE)
        || advance(State.QUEUED, State.DONE)
        || advance(State.SUBMITTED, State.DONE);
  }

  /** Ends every load, and gives back what it holds, before it runs any listener or callback. */
  @SuppressWarnings("unchecked") // A loader's result is a value.
  void end(@Nullable Object result, @Nullable Throwable thrown, Load.Ending ending) {
    Deferred rest =
        batch == null
            ? loads.get(0).finish((V) result, thrown, ending, this)
            : batch.finish(this, loads, result, thrown, ending);
    Deferred.runAll(after(rest));
  }

  /** Ends the job of a {@link Miss} whose future was done. The miss ends the load itself. */
  void markDone() {
    state = State.DONE;
  }

  /** Returns all that follows its end, given what follows that of its loads. */
  @Nullable Deferred after(@Nullable Deferred rest) {
    // It has written its state and reads the booking; the dispatcher does the reverse.

    return booking == null ? rest : Deferred.join(Deferred.of(this::update), rest);
  }

  /** Frees the keys of those of its loads that still have no caller. */
  void giveUp() {
    for (Load<K, V> load : loads) {
      Segment<K, V> segment = context.store.lock(load.hash());
      if (load.job() == this) {
        load.forget(segment);
      }
      context.store.unlock(segment);
    }
  }

  /** Returns whether its async loader is being called, and is not in a callback of another load. */
  boolean isInAsyncLoader() {
    return async && state == State.RUNNING && nesting == Waiter.nesting();
  }

  /** Has the action run if the loader that this thread is inside returns an unfinished future. */
  void unlessDone(Runnable action) {
    unlessDone = Deferred.join(unlessDone, Deferred.of(action));
  }

  private @Nullable Deferred takeUnlessDone() {
    Deferred taken = unlessDone;
    unlessDone = null;
    return taken;
  }

  /** Returns its lane on the pool. A race makes two, and the one that is lost keeps its rank. */
  LoaderPool.Lane lane(LoaderPool pool) {
    LoaderPool.Lane own = lane;
    if (own == null) {
      own = pool.new Lane(this::rank);
      lane = own;
    }
    return own;
  }

  LoaderPool.@Nullable Lane lane() {
    return lane;
  }

  private LoaderPool.Rank rank() {
    Demand present = demand();
    Dispatcher.Booking booked = booking;
    if (state == State.DONE || present.isAtLeast(Demand.NESTED)) {
      return state == State.DONE ? LoaderPool.Rank.AWAITED : LoaderPool.Rank.NESTED;
    }
    if (present == Demand.BLOCKED || (booked != null && booked.hasPlace)) {
      // One thread or place stands for one task, where an async loader may submit any number.
      return async ? LoaderPool.Rank.AWAITED : LoaderPool.Rank.COVERED;
    }
    return present == Demand.AWAITED ? LoaderPool.Rank.AWAITED : LoaderPool.Rank.UNWANTED;
  }

  State state() {
    return state;
  }

  boolean isSubmitted() {
    return state.compareTo(State.SUBMITTED) >= 0;
  }

  boolean hasStarted() {
    return state.compareTo(State.RUNNING) >= 0;
  }

  boolean isBatch() {
    return batch != null;
  }

  int size() {
    return loads.size();
  }

  boolean isOf(LoadContext<?, ?> cache) {
    return context == cache;
  }

  /** See {@link Batch#countOnce}. */
  boolean countOnce() {
    return requireNonNull(batch).countOnce();
  }

  List<Load<K, V>> loads() {
    return loads;
  }

  /** For a job that has started, under the dispatcher's lock. */
  boolean hasKeyOf(Load<?, ?> other) {
    if (byHash == null) {
      byHash = loads.stream().collect(Collectors.groupingBy(Load::hash));
    }
    return byHash.getOrDefault(other.hash(), List.of()).stream()
        .anyMatch(load -> Dispatcher.isOfSameKey(load, other));
  }

  Load<K, V> firstLoad() {
    return loads.get(0);
  }

  @Nullable CompletableFuture<?> source() {
    return source;
  }

  @Override
  public @Nullable Thread worker() {
    return null; // Callers wait for its loads, never for it.
  }

  @Override
  public String describe() {
    return firstLoad().describe();
  }
}
