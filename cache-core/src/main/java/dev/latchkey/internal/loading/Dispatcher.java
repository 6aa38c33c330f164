package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.executors.UserExecutor;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gives jobs to the executor, by one rule: a job that somebody waits for goes at once, and limits
 * fall on the others. With n for the size of the default executor:
 *
 * <ul>
 *   <li>A refresh waits for one of {@code maximumRefreshes} places, in a queue of {@code backlog}.
 *   <li>While 1.5n jobs that nobody waits for have or want a thread, no refresh starts, and a job
 *       that loses its callers before it has started is withdrawn.
 *   <li>Of the futures that nobody waits for, {@code backlog / 4} keep their keys. The oldest goes
 *       first.
 * </ul>
 *
 * <p>The default executor has a limited number of threads, which one key must not use up. So its
 * jobs wait while n/8 calls for their key are running for nobody. They and refreshes are refused
 * once the source has shown that it is not healthy: that many calls for the key, or 1.5n in all,
 * have timed out and not returned.
 *
 * <p>{@link #update} is told only that something about a job has changed, and reads the rest. So
 * the order in which threads call it does not matter.
 */
final class Dispatcher {
  /** How long a loader on the user's executor waits for it to start a load that this one needs. */
  private static final long NESTED_PATIENCE = MILLISECONDS.toNanos(50);

  /** What the dispatcher holds for a job. */
  static final class Booking {
    /** Whether it is among the running refreshes. Changed under the lock. */
    volatile boolean hasPlace;

    private int queuedKeys;

    private volatile UserExecutor.@Nullable Task task;

    /** The thread that is inside the executor's {@code execute} with it, if any is. */
    private volatile @Nullable Thread submitter;

    boolean isWithUsersExecutor() {
      return task != null;
    }
  }

  final Timers timers;

  private final Platform platform;
  private final LoaderPool pool;

  /** Null if the cache has no executor of the user's. */
  private final @Nullable UserExecutor executor;

  private final int backlog;

  private final int mostDeserted;
  private final int mostDesertedOfKey;

  /** Guards the rest. */
  private final TtasLock lock = new TtasLock();

  private int freePlaces;
  private final Set<Job<?, ?>> queue = new LinkedHashSet<>();
  private volatile int queuedKeys;

  /** The jobs that nobody waits for and that hold no place: on threads, and as futures. */
  private final Set<Job<?, ?>> deserted = new LinkedHashSet<>();

  /** The jobs that wait for some of their key's deserted calls to return. */
  private final Set<Job<?, ?>> held = new LinkedHashSet<>();

  private final Set<Job<?, ?>> orphans = new LinkedHashSet<>();

  /** What a dispatcher needs of the settings, kept until the cache first needs one. */
  record Limits(
      Platform platform, @Nullable Executor executor, int threads, int refreshes, int backlog) {
    static Limits of(Settings<?, ?> settings) {
      return new Limits(
          requireNonNullElse(settings.platform, Threads.SYSTEM),
          settings.executor,
          settings.loaderThreads,
          settings.maximumRefreshes,
          settings.backlog);
    }
  }

  Dispatcher(Limits limits) {
    platform = limits.platform;
    backlog = limits.backlog;
    timers = new Timers(platform, limits.threads);
    pool = new LoaderPool(platform, limits.threads, backlog);
    executor = limits.executor == null ? null : new UserExecutor(limits.executor, timers, backlog);

    mostDeserted = pool.ceiling();
    mostDesertedOfKey = Math.max(2, limits.threads / 8);
    freePlaces = limits.refreshes;
  }

  /** Returns the executor for the loader of a job, or with null of no job in particular. */
  Executor executorFor(@Nullable Job<?, ?> job) {
    if (executor != null) {
      return executor.executor;
    }
    return job != null ? job.lane(pool) : pool.new Lane(() -> LoaderPool.Rank.AWAITED);
  }

  /** Returns whether a refresh would find no room in the queue. */
  boolean isFull() {
    return queuedKeys >= backlog;
  }

  /** Does what the job's state and demand now call for. Needs no lock, and never throws. */
  void update(Job<?, ?> job) {
    Booking booking;
    Runnable action;
    Job<?, ?> evicted = null;
    List<Job<?, ?>> released = List.of();
    lock.lock();
    try {
      booking = job.booking != null ? job.booking : new Booking();
      job.booking = booking;
      boolean wasDeserted = deserted.contains(job);
      action = decide(job, booking);
      file(job, booking);
      if (wasDeserted && !held.isEmpty()) {
        released = List.copyOf(held);
      }
      if (orphans.size() > Math.max(1, backlog / 4)) {
        evicted = orphans.iterator().next();
        orphans.remove(evicted);
      }
    } finally {
      lock.unlock();
    }
    if (action != null) {
      action.run();
    }
    tellExecutor(job, booking);
    released.forEach(this::update);
    if (evicted != null) {
      evicted.giveUp();
    }
    // An executor may run a job on the thread that submits it, which is perhaps serving a hit. So a
    // thread submits one refresh at most, and leaves any more to one of the library's.
    if (booking.submitter != Thread.currentThread() && startRefresh() && mayStartRefresh()) {
      platform.start(this::startRefreshes);
    }
  }

  /** Moves a job that has not started on, and returns what that leaves to do. */
  private @Nullable Runnable decide(Job<?, ?> job, Booking booking) {
    Demand demand = job.demand();
    boolean surplus =
        held.contains(job) || (deserted.size() >= mostDeserted && !deserted.contains(job));
    if (demand == Demand.NONE || (demand == Demand.DESERTED && surplus)) {
      return job.cancel()
          ? () ->
              job.end(
                  null, new CancellationException("Its callers have left"), Load.Ending.WITHDRAWAL)
          : null;
    }
    if (demand != Demand.BACKGROUND) {
      if (executor == null
          && job.state() == Job.State.QUEUED
          && count(job, false) >= mostDesertedOfKey
          && count(job, true) < mostDesertedOfKey) {
        held.add(job);
        return null;
      }
      return job.advance(Job.State.QUEUED, Job.State.SUBMITTED) ? () -> submit(job, booking) : null;
    }
    if (job.state() == Job.State.QUEUED && !queue.contains(job) && isFull()) {
      return () ->
          job.refuse(new RejectedExecutionException(backlog + " refreshes are queued already"));
    }
    if (job.state() == Job.State.QUEUED) {
      setQueued(job, booking, true);
    }
    return null;
  }

  /** Keeps the job in just the sets that it belongs to. */
  private void file(Job<?, ?> job, Booking booking) {
    Job.State state = job.state();
    Demand demand = job.demand();
    if (booking.hasPlace && (state == Job.State.DONE || !demand.isAtLeast(Demand.BACKGROUND))) {
      booking.hasPlace = false;
      freePlaces++;
    }
    if (state != Job.State.QUEUED) {
      setQueued(job, booking, false);
      held.remove(job);
    }
    boolean unwanted = !booking.hasPlace && !demand.isAtLeast(Demand.AWAITED);
    keepIf(unwanted && (state == Job.State.SUBMITTED || state == Job.State.RUNNING), deserted, job);
    keepIf(unwanted && state == Job.State.PENDING && demand != Demand.NONE, orphans, job);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Under the lock.
  private void setQueued(Job<?, ?> job, Booking booking, boolean queued) {
    keepIf(queued, queue, job);
    queuedKeys -= booking.queuedKeys;
    booking.queuedKeys = queued ? job.size() : 0;
    queuedKeys += booking.queuedKeys;
  }

  private static void keepIf(boolean belongs, Set<Job<?, ?>> jobs, Job<?, ?> job) {
    if (belongs) {
      jobs.add(job);
    } else {
      jobs.remove(job);
    }
  }

  private void tellExecutor(Job<?, ?> job, Booking booking) {
    boolean done = job.state() == Job.State.DONE;
    LoaderPool.Lane lane = job.lane();
    if (lane != null) {
      lane.update(done ? job : null);
    }
    UserExecutor.Task task = booking.task;
    if (task != null && done) {
      task.withdraw();
    } else if (task != null && !job.hasStarted() && job.demand() == Demand.NESTED_ON_EXECUTOR) {
      // All the executor's threads may be waiting as that loader is, so ours stand in.
      var unused = platform.schedule(NESTED_PATIENCE, () -> standIn(job, task));
    }
  }

  private void standIn(Job<?, ?> job, UserExecutor.Task task) {
    if (!job.hasStarted()) {
      job.lane(pool).submit(task);
    }
  }

  private boolean mayStartRefresh() {
    lock.lock();
    try {
      return hasRefreshToStart();
    } finally {
      lock.unlock();
    }
  }

  private boolean hasRefreshToStart() {
    return freePlaces > 0 && !queue.isEmpty() && deserted.size() < mostDeserted;
  }

  private void startRefreshes() {
    while (startRefresh()) {}
  }

  /** Submits the oldest queued refresh, and returns false if none may start. */
  private boolean startRefresh() {
    Job<?, ?> job;
    Booking booking;
    lock.lock();
    try {
      do {
        if (!hasRefreshToStart()) {
          return false;
        }
        job = queue.iterator().next();
        setQueued(job, requireNonNull(job.booking), false);
      } while (!job.advance(Job.State.QUEUED, Job.State.SUBMITTED));
      booking = requireNonNull(job.booking);
      booking.hasPlace = true;
      freePlaces--;
    } finally {
      lock.unlock();
    }
    submit(job, booking);
    tellExecutor(job, booking);
    return true;
  }

  private void submit(Job<?, ?> job, Booking booking) {
    booking.submitter = Thread.currentThread();
    try {
      if (executor == null || !job.demand().isAtLeast(Demand.AWAITED)) {
        refuseIfStalled(job);
      }
      if (executor == null) {
        job.lane(pool).submit(job);
      } else {
        UserExecutor.Task task = executor.new Task(job);
        booking.task = task;
        task.submit();
      }
    } catch (Throwable t) {
      job.refuse(t);
    } finally {
      booking.submitter = null;
    }
  }

  /** Counts the deserted calls of the job's key that have not returned, or those that timed out. */
  private long count(Job<?, ?> job, boolean timedOut) {
    if (deserted.size() < mostDesertedOfKey) {
      return 0;
    }
    List<Job<?, ?>> others = hung(timedOut).toList();
    long most = 0;
    for (Load<?, ?> load : job.loads()) {
      most = Math.max(most, others.stream().filter(other -> other.hasKeyOf(load)).count());
    }
    return most;
  }

  private Stream<Job<?, ?>> hung(boolean timedOut) {
    return deserted.stream()
        .filter(Job::hasStarted)
        .filter(job -> !timedOut || job.firstLoad().isDone());
  }

  static boolean isOfSameKey(Load<?, ?> one, Load<?, ?> other) {
    try {
      return one.hash() == other.hash() && one.key().equals(other.key());
    } catch (Throwable fromKey) {
      return false;
    }
  }

  private void refuseIfStalled(Job<?, ?> job) {
    long all;
    long ofKey;
    lock.lock();
    try {
      all = deserted.size() < mostDeserted ? 0 : hung(true).count();
      ofKey = count(job, job.demand().isAtLeast(Demand.AWAITED));
    } finally {
      lock.unlock();
    }
    if (all >= mostDeserted || ofKey >= mostDesertedOfKey) {
      throw new RejectedExecutionException(
          "The source seems to have stalled: "
              + (all >= mostDeserted ? all + " loader calls" : ofKey + " loader calls for this key")
              + " have not returned, though nobody waits for them any more");
    }
  }
}
