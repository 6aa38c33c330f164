package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.executors.UserExecutor;
import dev.latchkey.lock.TtasLock;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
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
 * <p>Those jobs and the default executor's are refused once the source has shown that it is not
 * healthy: 1.5n calls have not returned though they have timed out, or n/8 for one key though
 * nobody waits for them.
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

    private volatile UserExecutor.@Nullable Task task;

    /** The thread that is inside the executor's {@code execute} with it, if any is. */
    private volatile @Nullable Thread submitter;
  }

  private final Platform platform;
  private final LoaderPool pool;

  /** Null if the cache has no executor of the user's. */
  private final @Nullable UserExecutor executor;

  private final int backlog;
  private final int queueCapacity;
  private final int mostDeserted;
  private final int mostDesertedOfKey;

  /** Guards the rest. */
  private final TtasLock lock = new TtasLock();

  private int freePlaces;
  private final Set<Job<?, ?>> queue = new LinkedHashSet<>();
  private volatile boolean full;

  /** The jobs that nobody waits for and that hold no place: on threads, and as futures. */
  private final Set<Job<?, ?>> deserted = new LinkedHashSet<>();

  private final Set<Job<?, ?>> orphans = new LinkedHashSet<>();

  Dispatcher(Settings<?, ?> settings, Platform platform, Timers timers) {
    this.platform = platform;
    backlog = settings.backlog;
    pool = new LoaderPool(platform, settings.loaderThreads, backlog);
    executor =
        settings.executor == null ? null : new UserExecutor(settings.executor, timers, backlog);
    queueCapacity = Math.max(1, backlog / Math.max(1, settings.refreshBatch));
    mostDeserted = pool.ceiling();
    mostDesertedOfKey = Math.max(2, settings.loaderThreads / 8);
    freePlaces = settings.maximumRefreshes;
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
    return full;
  }

  /** Does what the job's state and demand now call for. Needs no lock, and never throws. */
  void update(Job<?, ?> job) {
    Booking booking;
    Runnable action;
    Job<?, ?> evicted = null;
    lock.lock();
    try {
      booking = job.booking != null ? job.booking : new Booking();
      job.booking = booking;
      action = decide(job, booking);
      file(job, booking);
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
    boolean surplus = deserted.size() >= mostDeserted && !deserted.contains(job);
    if (demand == Demand.NONE || (demand == Demand.DESERTED && surplus)) {
      return job.cancel()
          ? () ->
              job.end(
                  null, new CancellationException("Its callers have left"), Load.Ending.WITHDRAWAL)
          : null;
    }
    if (demand != Demand.BACKGROUND) {
      return job.advance(Job.State.QUEUED, Job.State.SUBMITTED) ? () -> submit(job, booking) : null;
    }
    if (job.state() == Job.State.QUEUED && !queue.contains(job) && full) {
      return () ->
          job.refuse(new RejectedExecutionException(backlog + " refreshes are queued already"));
    }
    if (job.state() == Job.State.QUEUED) {
      queue.add(job);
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
      queue.remove(job);
    }
    full = queue.size() >= queueCapacity;
    boolean unwanted = !booking.hasPlace && !demand.isAtLeast(Demand.AWAITED);
    keepIf(unwanted && (state == Job.State.SUBMITTED || state == Job.State.RUNNING), deserted, job);
    keepIf(unwanted && state == Job.State.PENDING && demand != Demand.NONE, orphans, job);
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
        queue.remove(job);
        full = false;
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
        refuseIfStalled(job.firstLoad());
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

  private void refuseIfStalled(Load<?, ?> load) {
    int timedOut = 0;
    int ofKey = 0;
    lock.lock();
    try {
      for (Job<?, ?> job : deserted.size() < mostDesertedOfKey ? Set.<Job<?, ?>>of() : deserted) {
        Load<?, ?> hung = job.firstLoad();
        if (job.hasStarted()) {
          timedOut += hung.isDone() ? 1 : 0;
          ofKey += hung.hash() == load.hash() && hung.key().equals(load.key()) ? 1 : 0;
        }
      }
    } finally {
      lock.unlock();
    }
    if (timedOut >= mostDeserted || ofKey >= mostDesertedOfKey) {
      throw new RejectedExecutionException(
          "The source seems to have stalled: "
              + (timedOut >= mostDeserted
                  ? timedOut + " loader calls have timed out"
                  : ofKey + " loader calls for this key have timed out or lost their callers,")
              + " and have not returned");
    }
  }
}
