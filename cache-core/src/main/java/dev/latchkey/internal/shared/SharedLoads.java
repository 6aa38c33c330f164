package dev.latchkey.internal.shared;

import static dev.latchkey.internal.Arguments.MAX_NANOS;
import static dev.latchkey.internal.Settings.UNSET;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Policy;
import dev.latchkey.SharedLevel;
import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.loading.Layer;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.WaitInterruptedException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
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
public final class SharedLoads<K, V> implements Layer<K, V> {
  private static final Duration ANY_AGE = Duration.ofNanos(MAX_NANOS);

  private final Store<K, V> store;
  private final EntryFactory<K, V> entries;

  private final Broadcast<K> broadcast;
  private final SharedLevel<K, V> level;
  private final ExpiryRules<K, V> lifetimes;
  private final ValueLifetimes<K, V> values;
  private final Executor background;

  /** The blocking callers that have a turn. One that asked again would wait for itself. */
  private final Map<K, Thread> owners = new ConcurrentHashMap<>();

  /** The executor must neither run a task in place nor refuse one. */
  public SharedLoads(
      Store<K, V> store,
      Components<K, V> components,
      ValueLifetimes<K, V> values,
      SharedLevel<K, V> level,
      Executor background) {
    this.store = store;
    this.entries = components.entries();
    this.broadcast = components.broadcast();
    this.background = background;
    this.lifetimes = components.lifetimes();
    this.values = values;
    this.level = level;
    level.attach(new Rules());
  }

  private final class Rules implements SharedLevel.Rules<K, V> {
    @Override
    public boolean hasTags() {
      return entries.isTagged();
    }

    @Override
    public Set<String> tags(K key, V value) {
      return entries.tags(key, value);
    }

    @Override
    public Duration lifetime(K key, V value) {
      return lifetimeOf(key, value);
    }
  }

  private Duration lifetimeOf(K key, V value) {
    return Duration.ofNanos(Math.min(nanos(level.lifetime()), lifetimes.ofNewValue(key, value)));
  }

  @Override
  public @Nullable Object load(Request<K, V> request, Loader<K> loader) {
    return SharedCall.single(this, request, loader);
  }

  @Override
  public Object loadAll(List<? extends Request<K, V>> requests, Loader<Set<K>> loader) {
    return SharedCall.bulk(this, List.copyOf(requests), loader);
  }

  @Override
  public Policy.Fill<V> fill(K key, Fills<K, V>.Fill local) {
    return new SharedFill<>(this, key, local);
  }

  /**
   * A refresh wants a value that another instance has refreshed, not the one that it has. That one
   * is about as old as the entry. A successor that is not yet due itself was loaded a whole period
   * later, and so is less than half as old.
   */
  Duration tooOldFor(Request<K, V> request) {
    Node<K, V> entry = request.isRefresh() ? store.find(request.hash(), request.key()) : null;
    return entry instanceof TimedNode<K, V> timed
        ? Duration.ofNanos(lifetimes.ageSinceWrite(timed, lifetimes.now()) / 2)
        : tooOld();
  }

  /** Returns the age from which a value is of no use to a miss. */
  Duration tooOld() {
    long afterWrite = lifetimes.get(ExpiryRules.Rule.AFTER_WRITE);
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
            background.execute(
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
    LoaderPool.leavePlace(); // The level may be waiting for another load of this instance.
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
        background.execute(task);
      }
    }
  }

  /** Returns the times of a value that the level has just given. */
  Origin<K, V> originOf(Found<V> found) {
    return values.origin(nanos(found.age()), nanos(found.timeLeft()));
  }

  @Override
  public Origin<K, V> originOfOwn() {
    return values.origin(0, nanos(level.lifetime()));
  }

  /** Ends a turn with the loader's result. Never throws. */
  void hand(Turn<V> turn, K key, @Nullable V value) {
    if (value == null) {
      turn.foundNothing();
      return;
    }
    try {
      turn.loaded(value, entries.tags(key, value), lifetimeOf(key, value));
    } catch (Throwable fromTagsOrExpiry) {
      turn.giveUp(); // Storing the value meets the same fault, and reports it.
    }
  }

  private static long nanos(Duration time) {
    return Math.max(0, Math.min(NANOSECONDS.convert(time), MAX_NANOS));
  }
}
