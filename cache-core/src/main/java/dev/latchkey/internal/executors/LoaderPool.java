package dev.latchkey.internal.executors;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Log;
import dev.latchkey.internal.Platform;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A cache's default executor: a share of the library's threads that is large enough for any healthy
 * work, and that a stalled source cannot make larger.
 *
 * <p>Its tasks may wait for each other, which would deadlock a fixed pool. So a task {@linkplain
 * #leavePlace leaves its place} when it asks a cache for a load, and that load is NESTED and goes
 * first. Whoever holds a place therefore needs no other task, and ends if the source is healthy. A
 * loader's own tasks can also wait for each other through futures that no cache knows of. As in a
 * fork-join pool, one that is seen waiting for a future leaves its place too.
 *
 * <p>With n for the pool's size, a task starts only while fewer than this many are running:
 *
 * <pre>
 *                     AWAITED and NESTED   with UNWANTED   with those that have left their places
 * NESTED                                   1.5n
 * COVERED                                  1.5n            16n
 * AWAITED, UNWANTED   n                    1.5n            8n
 * </pre>
 *
 * <p>The last column bounds the loaders that all wait for one stalled key. It cannot hold up the
 * load that they have asked for, which is NESTED. That load may need another in a way that cannot
 * be seen, which is then probably the newest. So up to 16n, the newest is let in now and then.
 */
@SuppressWarnings("EnumOrdinal") // The counts are an array by rank.
public final class LoaderPool implements Executor {
  /** Why a task is run. Earlier ranks start first. */
  public enum Rank {
    /** A loader needs it. */
    NESTED,
    /** Something else bounds its kind: a blocked caller's own thread, or a refresh's place. */
    COVERED,
    AWAITED,
    UNWANTED
  }

  private static final Rank[] RANKS = Rank.values();

  /** How soon a full pool looks for tasks that wait for futures, at first and at the least. */
  private static final long FIRST_LOOK = MILLISECONDS.toNanos(16);

  private static final long LAST_LOOK = SECONDS.toNanos(1);

  /** The task that this thread is running, until it leaves its place. */
  private static final ThreadLocal<Task> CURRENT = new ThreadLocal<>();

  private final Platform platform;
  private final int size;
  private final int backlog;

  /** Guards the rest, and the fields of lanes and tasks. */
  private final TtasLock lock = new TtasLock();

  /** The lanes that have tasks to start, oldest first. */
  private final Map<Rank, Set<Lane>> waiting = new EnumMap<>(Rank.class);

  /** The tasks that hold places, by rank; and those that have left theirs. */
  private final int[] running = new int[RANKS.length];

  private int placeless;

  /** The tasks of loaders' own that hold places, and whether a look at them is due. */
  private final Set<Task> watched = new HashSet<>();

  private boolean watching;

  public LoaderPool(Platform platform, int size, int backlog) {
    this.platform = platform;
    this.size = size;
    this.backlog = backlog;
  }

  /** Returns how many tasks can hold places, apart from the COVERED. */
  public int ceiling() {
    return size + (size + 1) / 2;
  }

  /** Runs a task of the library's own. It is never refused, and never runs on this thread. */
  @Override
  public void execute(Runnable work) {
    new Lane(() -> Rank.AWAITED).submit(work);
  }

  /** Returns whether this thread is running a task of any cache's pool. */
  public static boolean isInside() {
    return CURRENT.get() != null;
  }

  /** Says that this thread may now wait for other tasks. */
  public static void leavePlace() {
    Task task = CURRENT.get();
    if (task != null && !task.left) {
      task.lane.change(task::leave);
    }
  }

  private final class Task {
    final Lane lane;
    final Runnable work;
    final @Nullable ClassLoader classLoader = Thread.currentThread().getContextClassLoader();

    final boolean ofLoader;
    volatile @Nullable Thread thread;
    volatile boolean left;

    Task(Lane lane, Runnable work, boolean ofLoader) {
      this.lane = lane;
      this.work = work;
      this.ofLoader = ofLoader;
    }

    void leave() {
      if (!left) {
        left = true;
        placeless++;
        lane.hold(-1);
        watched.remove(this);
      }
    }

    boolean isWaitingForFuture() {
      Thread own = thread;
      Object blocker = own == null ? null : LockSupport.getBlocker(own);
      return blocker != null && blocker.getClass().getNestHost() == CompletableFuture.class;
    }
  }

  /** The tasks of one call of a loader, which share a rank. It is the executor of that loader. */
  public final class Lane implements Executor {
    private final Supplier<Rank> ranking;
    private @Nullable Deque<Task> tasks;
    private Rank rank = Rank.AWAITED;
    private int holding;

    /** Whether one of the pool's threads has added a task, for which it may be waiting. */
    private boolean forked;

    /** The ranking is asked under the pool's lock, so it may only read fields. */
    public Lane(Supplier<Rank> ranking) {
      this.ranking = ranking;
    }

    @Override
    public void execute(Runnable work) {
      Task task = new Task(this, requireNonNull(work, "task"), true);
      boolean forks = isInside();
      change(
          () -> {
            if (lanes(Rank.UNWANTED).size() >= backlog) {
              throw new RejectedExecutionException(
                  "The source seems to have stalled: the tasks of "
                      + backlog
                      + " loads that nobody waits for any more have not started");
            }
            forked |= forks;
            tasks().add(task);
          });
      leavePlace();
    }

    /** As {@link LoaderPool#execute}, with this lane's rank. */
    public void submit(Runnable work) {
      Task task = new Task(this, work, false);
      change(() -> tasks().add(task));
    }

    /** Asks for the rank again, and drops this work if it has not started. */
    public void update(@Nullable Runnable withdrawn) {
      change(
          () -> {
            if (withdrawn != null) {
              tasks().removeIf(task -> task.work == withdrawn);
            }
          });
    }

    private Deque<Task> tasks() {
      tasks = tasks != null ? tasks : new ArrayDeque<>(1);
      return tasks;
    }

    private void hold(int places) {
      holding += places;
      running[rank.ordinal()] += places;
    }

    /** Makes a change under the lock, files the lane under its present rank, and starts tasks. */
    private void change(Runnable change) {
      lock.lock();
      try {
        change.run();
        Rank asked = ranking.get();
        Rank next = forked && asked != Rank.UNWANTED ? Rank.NESTED : asked;
        if (next != rank || tasks().isEmpty()) {
          lanes(rank).remove(this);
        }
        running[rank.ordinal()] -= holding;
        running[next.ordinal()] += holding;
        rank = next;
        if (!tasks().isEmpty()) {
          lanes(rank).add(this);
        }
      } finally {
        lock.unlock();
      }
      startThreads();
    }
  }

  private Set<Lane> lanes(Rank rank) {
    return waiting.computeIfAbsent(rank, unused -> new LinkedHashSet<>());
  }

  private boolean admits(Rank rank) {
    int wanted = running[Rank.AWAITED.ordinal()] + running[Rank.NESTED.ordinal()];
    int inSource = wanted + running[Rank.UNWANTED.ordinal()];
    return inSource < ceiling()
        && (rank == Rank.NESTED
            || (rank == Rank.COVERED
                ? inSource + placeless < 16 * size
                : inSource + placeless < 8 * size && wanted < size));
  }

  /** Ends a task, if one is given, and returns the next that may start, with its place taken. */
  private @Nullable Task next(@Nullable Task ended) {
    lock.lock();
    try {
      if (ended != null) {
        ended.leave();
        placeless--;
      }
      for (Rank rank : RANKS) {
        Set<Lane> lanes = waiting.get(rank);
        if (lanes != null && !lanes.isEmpty() && admits(rank)) {
          Lane lane = lanes.iterator().next();
          Task task = lane.tasks().remove();
          if (lane.tasks().isEmpty()) {
            lanes.remove(lane);
          }
          lane.hold(1);
          if (task.ofLoader) {
            watched.add(task);
          }
          return task;
        }
      }
      return null;
    } finally {
      lock.unlock();
    }
  }

  private void startThreads() {
    startThreads(FIRST_LOOK);
  }

  private void startThreads(long nextLook) {
    for (Task task; (task = next(null)) != null; ) {
      Task first = task;
      try {
        platform.start(() -> work(first));
      } catch (OutOfMemoryError noThread) {
        putBack(first);
        var unused = platform.schedule(Threads.RETRY_WITHOUT_THREADS, this::startThreads);
        return;
      }
    }
    if (beginWatch()) {
      var unused = platform.schedule(nextLook, () -> look(nextLook));
    }
  }

  private boolean beginWatch() {
    lock.lock();
    try {
      boolean begins =
          !watching
              && (!watched.isEmpty() || isAllWaiting())
              && !waiting.values().stream().allMatch(Set::isEmpty);
      watching |= begins;
      return begins;
    } finally {
      lock.unlock();
    }
  }

  private void look(long delay) {
    List<Task> found;
    Lane newest;
    lock.lock();
    try {
      watching = false;
      found = watched.stream().filter(Task::isWaitingForFuture).toList();
      found.forEach(Task::leave);
      newest =
          isAllWaiting() ? lanes(Rank.AWAITED).stream().reduce(null, (one, next) -> next) : null;
    } finally {
      lock.unlock();
    }
    startThreads(found.isEmpty() ? Math.min(4 * delay, LAST_LOOK) : FIRST_LOOK);
    if (newest != null) {
      newest.change(() -> newest.forked = true);
    }
  }

  private boolean isAllWaiting() {
    return placeless >= 8 * size && placeless < 16 * size;
  }

  private void putBack(Task task) {
    lock.lock();
    try {
      task.lane.hold(-1);
      watched.remove(task);
      task.lane.tasks().addFirst(task);
      lanes(task.lane.rank).add(task.lane);
    } finally {
      lock.unlock();
    }
  }

  private void work(Task first) {
    for (Task task = first; task != null; ) {
      try {
        task.thread = Thread.currentThread();
        CURRENT.set(task);
        Threads.runWith(task.classLoader, task.work);
      } catch (Throwable t) {
        Log.warn("A task on the cache's executor threw", t);
      }
      CURRENT.remove();
      Thread.interrupted(); // It was meant for that task.
      task = next(task);
      if (task != null) {
        startThreads(); // One place can be what several COVERED tasks were waiting for.
      }
    }
  }
}
