package dev.latchkey.internal.removal;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Postponed;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Removals on their way to the listener, in order. Writers add to it with one atomic swap and no
 * lock. Each points its item back at the one before, so it writes no memory of another's; whoever
 * delivers turns those links round. One thread at a time has the <em>turn</em> to deliver: a task
 * on the executor, or a writer.
 *
 * <p>A writer delivers, up to its own item, if the executor runs tasks on the caller or refuses
 * them. While the backlog is over its limit it delivers one short batch, which outweighs what it
 * has added. It waits for the turn, but not for long: the listener may be waiting for that very
 * writer. After that it delivers beside the call that is stuck.
 *
 * <p>A writer that is inside a listener delivers at once only if its item is next and the turn is
 * free. Otherwise it does so after giving up the turn that it has. So listener calls do not nest as
 * deep as the queue is long, and nobody waits for one turn while holding another.
 */
final class RemovalQueue {
  /** The largest backlog of all a cache's queues together, in items of the lowest cost. */
  static final int LIMIT = 16_384;

  /** Items that a task delivers before it lets the executor's other work go first. */
  private static final int BATCH = 256;

  /** The same while the backlog is over its limit, when writers wait for their turn. */
  private static final int SHORT_BATCH = 32;

  private static final long PATIENCE = SECONDS.toNanos(1);

  /** How long the library's own thread waits for more, which spares writers waking it again. */
  private static final long LINGER = MILLISECONDS.toNanos(1);

  /** How long a task may fail to start before it is taken for discarded, at first and at most. */
  private static final long FIRST_RETRY = SECONDS.toNanos(2);

  private static final long LAST_RETRY = SECONDS.toNanos(64);

  /**
   * One light item in this many is charged to the backlog, for them all, to spare its cache line.
   */
  private static final int CHARGE_ODDS = 16;

  /** Where {@link #ends} has the last item taken, and the last one added: a cache line apart. */
  private static final int HEAD = 16;

  private static final int TAIL = 2 * HEAD;

  /** While this thread delivers: the items that it has added since, and must see to afterwards. */
  private static final ThreadLocal<@Nullable List<Item>> POSTPONED = new ThreadLocal<>();

  /** Running it gets it delivered. */
  abstract static class Item extends Deferred {
    private static final VarHandle LATER =
        Handles.find(MethodHandles.lookup(), "later", Item.class);

    private static final VarHandle EARLIER =
        Handles.find(MethodHandles.lookup(), "earlier", Object.class);

    private final RemovalQueue queue;
    private final int cost;
    private @Nullable ClassLoader classLoader = Thread.currentThread().getContextClassLoader();

    /** The item before, until this is taken. An Object, since a cast would read that item. */
    private volatile @Nullable Object earlier;

    /** The next item; or this one once the queue has moved past it, so that it keeps none alive. */
    private volatile @Nullable Item later;

    Item(RemovalQueue queue, int cost) {
      this.queue = queue;
      boolean light = cost <= CHARGE_ODDS;
      this.cost =
          !light
              ? cost
              : ThreadLocalRandom.current().nextInt(CHARGE_ODDS) == 0 ? cost * CHARGE_ODDS : 0;
    }

    abstract void deliver();

    final void enqueue() {
      queue.add(this);
    }

    @Override
    protected void run() {
      queue.signal(this);
    }
  }

  private final Executor executor;
  private final boolean ownThread;

  /** The queue whose {@link #backlog} and {@link #helped} stand for all of the cache's. */
  private final RemovalQueue first;

  private final Mutex turn = new Mutex();

  private final AtomicReferenceArray<Object> ends = new AtomicReferenceArray<>(TAIL + HEAD);
  private final TtasLock linking = new TtasLock();

  /** The last item that can be reached from the head. Guarded by {@link #linking}. */
  private Item linked;

  private final AtomicInteger backlog = new AtomicInteger();
  private volatile boolean helped;

  /** The task that is to deliver what is queued, if there is one. */
  private final AtomicReference<@Nullable Task> task = new AtomicReference<>();

  private final AtomicBoolean watching = new AtomicBoolean();

  /** Whether the last task ran on the thread that submitted it. */
  private volatile boolean direct;

  /** Whether a writer has waited for the turn in vain, and its holder is still in that call. */
  private volatile boolean stuck;

  RemovalQueue(@Nullable Executor executor, @Nullable RemovalQueue first) {
    this.executor = executor == null ? Threads.workers() : executor;
    this.ownThread = executor == null;
    this.first = first == null ? this : first;
    Item start =
        new Item(this, 0) {
          @Override
          void deliver() {}
        };
    start.classLoader = null;
    ends.set(HEAD, start);
    ends.set(TAIL, start);
    linked = start;
  }

  private Item head() {
    return (Item) ends.get(HEAD);
  }

  private Item tail() {
    return (Item) ends.get(TAIL);
  }

  private boolean isEmpty() {
    return ends.get(HEAD) == ends.get(TAIL);
  }

  boolean isBacklogged() {
    return first.backlog.get() > LIMIT;
  }

  boolean isHalfFull() {
    return first.backlog.get() > LIMIT / 2;
  }

  boolean runsOnWriters() {
    return first.helped;
  }

  /**
   * The swap comes before {@link #signal} reads the task; a task clears that before it reads the
   * tail.
   */
  private void add(Item item) {
    if (item.cost > 0) {
      first.backlog.addAndGet(item.cost);
    }
    // Release, paired with the read in link(). The swap has published the item itself.
    Item.EARLIER.setRelease(item, ends.getAndSet(TAIL, item));
  }

  /** Returns the item after this one; or null if there is none, or itself if it is long gone. */
  private @Nullable Item after(Item item) {
    if (item.later == null && ends.get(TAIL) != item) {
      link();
    }
    return item.later;
  }

  /** Makes all the items so far reachable from the head. If cut short, it can start again. */
  @SuppressWarnings("ThreadPriorityCheck") // A writer has lost its core just after its swap.
  private void link() {
    linking.lock();
    try {
      Item last = tail();
      for (Item item = last; item != linked; ) {
        Item before = (Item) item.earlier;
        if (before == null) {
          Thread.yield();
        } else {
          Item.LATER.setRelease(before, item); // Paired with the read in after().
          item = before;
        }
      }
      linked = last;
    } finally {
      linking.unlock();
    }
  }

  private void signal(Item item) {
    if (item.cost > 0 && isBacklogged()) {
      help(item);
    }
    if (!schedule() && direct) {
      help(item);
    }
  }

  /** Submits a task and returns true, unless there is one already or nothing is queued. */
  boolean schedule() {
    if (task.get() != null || isEmpty()) {
      return false;
    }
    Task next = new Task();
    if (!task.compareAndSet(null, next)) {
      return false;
    }
    try {
      Threads.execute(executor, next);
    } catch (Throwable refused) {
      next.run();
    }
    next.submitter = null;
    if (!ownThread && !next.started.get()) {
      watch(FIRST_RETRY);
    }
    return true;
  }

  /** Submits the task again for as long as it fails to start. */
  private void watch(long delay) {
    if (!watching.getAndSet(true)) {
      try {
        var unused = Threads.after(delay, this, queue -> queue.retry(delay));
      } catch (Throwable noTimer) {
        watching.set(false);
        throw noTimer;
      }
    }
  }

  private void retry(long delay) {
    watching.set(false);
    Task waiting = task.get();
    if (waiting == null || waiting.started.get()) {
      return;
    }
    boolean overdue = System.nanoTime() - waiting.madeAt >= FIRST_RETRY;
    watch(overdue ? Math.min(2 * delay, LAST_RETRY) : FIRST_RETRY);
    try {
      if (overdue) {
        Threads.execute(executor, waiting);
      }
    } catch (Throwable refused) {
      waiting.run();
    }
  }

  private final class Task implements Runnable {
    final AtomicBoolean started = new AtomicBoolean();
    final long madeAt = direct ? 0 : System.nanoTime();
    volatile @Nullable Thread submitter = Thread.currentThread();

    @Override
    public void run() {
      if (started.getAndSet(true)) {
        return;
      }
      direct = submitter == Thread.currentThread();
      if (direct) {
        task.set(null);
        help(tail());
        return;
      }
      try {
        do {
          deliverAndFollowUp(() -> deliver(null));
        } while (ownThread && hasMoreSoon());
      } finally {
        task.set(null);
        schedule();
      }
    }
  }

  private boolean hasMoreSoon() {
    if (isEmpty()) {
      Thread.interrupted();
      LockSupport.parkNanos(this, LINGER);
    }
    return !isEmpty();
  }

  /** Delivers on a writer's thread. */
  private void help(Item last) {
    if (!first.helped) {
      first.helped = true;
    }
    if (Postponed.offer(() -> help(last))) {
      return;
    }
    List<Item> postponed = POSTPONED.get();
    if (postponed == null) {
      deliverAndFollowUp(() -> deliverUpTo(last));
    } else if (after(head()) == last && turn.tryLock()) {
      try {
        WaitGraph.runNested("the removal listener", () -> deliver(last));
      } finally {
        turn.unlock();
      }
    } else if (!isTaken(last)) {
      postponed.add(last);
    }
  }

  /** It recurses, so that a listener which never stops writing runs out of stack and is stopped. */
  private static void deliverAndFollowUp(Runnable delivery) {
    List<Item> outer = POSTPONED.get();
    List<Item> postponed = new ArrayList<>();
    POSTPONED.set(postponed);
    try {
      WaitGraph.runNested(
          "the removal listener",
          () -> {
            delivery.run();
            if (!postponed.isEmpty()) {
              deliverAndFollowUp(() -> postponed.forEach(item -> item.queue.deliverUpTo(item)));
            }
          });
    } finally {
      POSTPONED.set(outer);
    }
  }

  /** Returns once the library's own thread, or this one, has delivered what is queued now. */
  void drain() {
    Item last = tail();
    if (ownThread && POSTPONED.get() == null && WaitGraph.innermost() == null) {
      deliverAndFollowUp(
          () -> {
            do {
              deliver(last);
            } while (!isTaken(last));
          });
    }
  }

  private void deliverUpTo(Item last) {
    for (boolean due = direct || isBacklogged(); due && !isTaken(last); due = direct) {
      deliver(last);
    }
  }

  private boolean isTaken(Item item) {
    return head() == item || item.later == item;
  }

  /** Delivers a batch, or less if it meets {@code last} or the end. */
  private void deliver(@Nullable Item last) {
    boolean hasTurn = takeTurn();
    ClassLoader own = Thread.currentThread().getContextClassLoader();

    int items = isBacklogged() ? SHORT_BATCH : BATCH;
    int owed = last == null ? 0 : 2 * last.cost;
    int cost = 0;
    try {
      for (Item item;
          (items > 0 || owed > 0) && (last == null || !isTaken(last)) && (item = poll()) != null;
          items--) {
        owed -= item.cost;
        cost += item.cost;
        Threads.swapClassLoader(item.classLoader);
        item.classLoader = null;
        item.deliver();
        if (cost >= BATCH) {
          first.backlog.addAndGet(-cost);
          cost = 0;
        }
        if (hasTurn && stuck) {
          stuck = false;
        }
      }
    } finally {
      first.backlog.addAndGet(-cost);
      Threads.swapClassLoader(own);
      if (hasTurn) {
        turn.unlock();
      }
    }
  }

  /** Waits for as long as the holder keeps taking items. An interrupt is kept for later. */
  private boolean takeTurn() {
    boolean interrupted = false;
    try {
      while (!turn.tryLock()) {
        Item before = head();
        try {
          if (stuck) {
            return false;
          }
          if (turn.tryLock(PATIENCE, NANOSECONDS)) {
            break;
          }
          stuck = head() == before;
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
      if (stuck && turn.holdCount() == 1) {
        stuck = false;
      }
      return true;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private @Nullable Item poll() {
    while (true) {
      Item taken = head();
      Item item = after(taken);
      if (item == null) {
        return null;
      }
      if (item != taken && ends.compareAndSet(HEAD, taken, item)) {
        Item.LATER.setRelease(taken, taken);
        Item.EARLIER.setRelease(item, (Object) null);
        return item;
      }
    }
  }
}
