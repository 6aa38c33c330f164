package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Arguments.MAX_NANOS;
import static dev.latchkey.internal.Settings.UNSET;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel;
import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.WaitInterruptedException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A cache's dealings with its {@link SharedLevel}, for {@link SharedCall} and {@link SharedFill}.
 *
 * <p>A caller that blocks does the level's later work itself, so a loader runs where it would
 * without a level. For the others that work goes to the library's own threads: it arrives on a
 * thread of the transport, where an executor that runs tasks in place would leave it.
 */
final class SharedLoads<K, V> {
  /** Threads that go on with answers for async callers. Their loaders may block for a while. */
  private static final int MAX_THREADS = 128;

  private static final Duration ANY_AGE = Duration.ofNanos(MAX_NANOS);

  final Runner<K, V> runner;

  private final Broadcast<K> broadcast;
  private final SharedLevel<K, V> level;
  private final Lifetimes<K, V> lifetimes;
  private final Copies<K, V> copies;
  private final Throttle threads = new Throttle(null, MAX_THREADS, Integer.MAX_VALUE, "answers");

  /** The blocking callers that have a turn. One that asked again would wait for itself. */
  private final Map<K, Thread> owners = new ConcurrentHashMap<>();

  SharedLoads(
      Runner<K, V> runner, Broadcast<K> broadcast, Copies<K, V> copies, SharedLevel<K, V> level) {
    this.runner = runner;
    this.broadcast = broadcast;
    this.lifetimes = runner.lifetimes;
    this.copies = copies;
    this.level = level;
  }

  /** Returns the age from which a value is of no use to a miss. */
  Duration tooOld() {
    long afterWrite = lifetimes.get(Lifetimes.Rule.AFTER_WRITE);
    return afterWrite == UNSET ? ANY_AGE : Duration.ofNanos(afterWrite);
  }

  boolean hasTurn(K key) {
    return owners.get(key) == Thread.currentThread();
  }

  void noteTurn(K key, Thread owner) {
    owners.put(key, owner);
  }

  void forgetTurn(K key, Thread owner) {
    owners.remove(key, owner);
  }

  /**
   * Asks without blocking.
   *
   * @param unwanted tells whether the lookup can be cancelled, since nobody needs it any more
   */
  CompletableFuture<Map<K, Answer<V>>> askLater(Map<K, Duration> keys, BooleanSupplier unwanted) {
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    var asked = new CompletableFuture<CompletableFuture<?>>();
    Executor later =
        task ->
            inBackground(
                () -> {
                  if (unwanted.getAsBoolean()) {
                    var unused = asked.thenAccept(lookup -> lookup.cancel(false));
                  }
                  Threads.runWith(loader, task);
                });
    broadcast.catchUp(keys.keySet());
    CompletableFuture<Map<K, Answer<V>>> lookup = level.lookUp(keys, later);
    asked.complete(lookup);
    return lookup;
  }

  /** As {@link #askLater}, on this thread. */
  Map<K, Answer<V>> ask(Map<K, Duration> keys, BooleanSupplier unwanted) {
    broadcast.catchUp(keys.keySet());
    var tasks = new Inbox();
    CompletableFuture<Map<K, Answer<V>>> lookup = level.lookUp(keys, tasks);
    try {
      while (!lookup.isDone()) {
        Runnable task = tasks.queue.take();
        if (unwanted.getAsBoolean()) {
          lookup.cancel(false);
        }
        task.run();
      }
      return lookup.join();
    } catch (InterruptedException e) {
      lookup.cancel(false);
      Thread.currentThread().interrupt();
      throw new WaitInterruptedException("Interrupted while waiting for a shared load");
    } catch (CompletionException e) {
      throw Failures.rethrow(Failures.unwrap(e));
    } finally {
      tasks.close();
    }
  }

  /** Tasks for a caller that waits. Once it has left, they go to the background. */
  private final class Inbox implements Executor {
    final LinkedBlockingQueue<Runnable> queue = new LinkedBlockingQueue<>();

    /** Each side writes and then reads what the other writes, so one of them finds a late task. */
    private volatile boolean closed;

    @Override
    public void execute(Runnable task) {
      queue.add(task);
      if (closed) {
        close();
      }
    }

    void close() {
      closed = true;
      for (Runnable task; (task = queue.poll()) != null; ) {
        inBackground(task);
      }
    }
  }

  private void inBackground(Runnable action) {
    new Throttle.Work() {
      final Throttle.Task task = threads.task(this);

      @Override
      public void run() {
        try {
          action.run();
        } finally {
          task.release();
        }
      }

      @Override
      public void refused(Throwable noThread) {
        run();
      }
    }.task.submit(false);
  }

  /** Returns the times of a value that the level has just given. */
  Copies.Origin<K, V> originOf(Found<V> found) {
    return copies.origin(nanos(found.age()), nanos(found.timeLeft()));
  }

  /** Returns the times of a value that the loader has just returned. */
  Copies.Origin<K, V> originOfOwn() {
    return copies.origin(0, nanos(level.lifetime()));
  }

  /** Ends a turn with the loader's result. Never throws. */
  void hand(Turn<V> turn, K key, @Nullable V value) {
    if (value == null) {
      turn.foundNothing();
      return;
    }
    try {
      long lifetime = Math.min(nanos(level.lifetime()), lifetimes.ofNewValue(key, value));
      turn.loaded(value, runner.entries.tags(key, value), Duration.ofNanos(lifetime));
    } catch (Throwable fromTagsOrExpiry) {
      turn.giveUp(); // Storing the value meets the same fault, and reports it.
    }
  }

  private static long nanos(Duration time) {
    return Math.max(0, Math.min(NANOSECONDS.convert(time), MAX_NANOS));
  }
}
