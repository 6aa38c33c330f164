package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The load of a free key on its caller's thread, for as long as nobody else wants the key. It is a
 * {@linkplain Claim thin claim}, and all that most misses allocate beside their node.
 *
 * <p>Whoever else comes to the key inflates it to a RUNNING {@link Load}, and so does its own
 * thread if the loader fails or returns an unfinished future. The caller then goes on as a {@link
 * Call}.
 */
final class Miss<K, V> extends Claim<K, V> implements WaitGraph.Blocker {
  /** Stands for the nesting of a loader that returns no future. */
  private static final int BLOCKING = -1;

  private final LoadContext<K, V> context;
  private @Nullable Thread thread = Thread.currentThread();

  /** See {@link Waiter#nesting}. */
  private final int nesting;

  /** As in {@link Load}. Set with the claim. */
  private long since;

  private long time;

  /** The first miss of its batch, if it is in one. */
  private @Nullable Miss<K, V> batch;

  /** Set under the segment's lock, when it is inflated. */
  private @Nullable Load<K, V> inflated;

  /** What its loader has been given as the cache's own executor, if anything. */
  private @Nullable JobExecutor executor;

  Miss(LoadContext<K, V> context, int hash, K key, boolean async) {
    super(hash, key, context.entries.storedKey(hash, key), true);
    this.context = context;
    nesting = async ? Waiter.nesting() : BLOCKING;
  }

  /** Claims the key and returns true, if it has no answer and nothing is under way on it. */
  boolean tryClaim(long now) {
    context.store.checkStack();
    Segment<K, V> segment = context.store.lock(hash);
    try {
      return tryClaim(segment, null, now);
    } finally {
      segment.unlock();
    }
  }

  /** As above, under the segment's lock, and as part of the batch that {@code first} begins. */
  boolean tryClaim(Segment<K, V> segment, @Nullable Miss<K, V> first, long now) {
    K key = claimedKey();
    Node<K, V> node = segment.find(hash, key);
    if (segment.peekClaim(hash, key) != null || (node != null && !isSpent(segment, node, now))) {
      return false;
    }
    batch = first;
    since = context.invalidations.beginLoad();
    time = now;
    return segment.addClaim(this, node) == this;
  }

  /** Returns whether the node answers nothing, and no listener must hear of its removal first. */
  private boolean isSpent(Segment<K, V> segment, Node<K, V> node, long now) {
    return context.lifetimes.valueAt(node, now) == null
        && !context.lifetimes.isKnownAbsent(node, now)
        && !segment.contents().hasEvictionListener();
  }

  @Override
  protected Load<K, V> makeLoad() {
    Load<K, V> load = new Load<>(context, this, claimedKey(), null, null);
    load.since = since;
    load.markRunning(time);
    load.setThread(thread);
    if (nesting != BLOCKING) {
      Job.calledFor(load, nesting);
    }
    inflated = load;
    return load;
  }

  /** Returns whether it has a load. For its own thread, once that has called the loader. */
  boolean isInflated() {
    return inflated != null;
  }

  /**
   * Returns its load, if it has one, for its caller to go on with. It keeps nothing of that, since
   * as an ordinary claim it may last for long.
   */
  @Nullable Load<K, V> handOver() {
    Load<K, V> load = inflated;
    if (load != null) {
      Segment<K, V> segment = context.store.lock(hash);
      if (executor != null) {
        executor.job = load.job();
      }
      executor = null;
      inflated = null;
      batch = null;
      thread = null;
      segment.unlock();
    }
    return load;
  }

  /** Returns whether this is its load, and is counted with the rest of a batch. */
  boolean isBatched(Load<K, V> load) {
    return batch != null && inflated == load;
  }

  /** Calls a blocking loader, ends the load, and returns its value unless it is inflated. */
  @SuppressWarnings("unchecked") // A loader's result is a value.
  @Nullable V load(Function<? super K, ?> loader) {
    V value;
    try {
      value = (V) call(loader);
    } catch (Throwable t) {
      context.stats.add(Counter.ACTIVE_LOADS, -1);
      Deferred.runAll(fail(t, context.endingOf(t)));
      return null;
    }
    return end(value);
  }

  /**
   * As {@link #load}, for a loader that returns a future. The load ends now only if that is done.
   */
  @SuppressWarnings("unchecked") // The future's result is a value.
  @Nullable V loadAsync(Function<? super K, ?> loader) {
    CompletableFuture<?> future;
    Object value;
    try {
      future = Loader.future(call(loader));
      value = Futures.valueNow(future);
    } catch (Throwable t) {
      job().threw(t, false);
      return null;
    }
    if (value != null) {
      return end((V) value);
    }
    Job<K, V> job = job();
    try {
      job.follow(future);
    } catch (Throwable t) {
      job.threw(t, false);
    }
    return null;
  }

  private @Nullable Object call(Function<? super K, ?> loader) {
    context.stats.startLoad(hash, time);
    return context.call(this, loader, claimedKey());
  }

  private @Nullable V end(@Nullable V value) {
    context.stats.add(Counter.ACTIVE_LOADS, -1);
    try {
      context.leases.retain(value);
    } catch (OutOfMemoryError e) {
      Deferred.runAll(fail(e, Load.Ending.LOADER));
      return null;
    }
    long basis = context.lifetimes.basis(entry());
    long now = time;
    Node<K, V> node = null;
    Throwable fault = null;
    try {
      now = context.now();
      node = nodeOf(value, now);
    } catch (Throwable t) {
      fault = t;
    }
    Segment<K, V> segment = context.store.lock(hash);
    if (fault != null || !tryEnd(segment, node, basis, now)) {
      segment.unlock();
      Deferred.runAll(endInflated(value, node, basis, now, fault));
      return null;
    }
    Deferred rest = context.store.unlockQuietly(segment);
    try {
      rest = Deferred.join(context.countLoad(node != null, now - time), rest);
      rest = Deferred.join(rest, context.outages.trimLater(now));
    } finally {
      Deferred.runAll(rest);
      context.leases.release(value);
    }
    return value;
  }

  /** Runs user code. */
  @Nullable Node<K, V> nodeOf(@Nullable V value, long now) {
    return value == null ? null : context.entries.create(hash, claimedKey(), value, entry(), now);
  }

  /** Ends it as {@link Load#finish} does, with a value that has been retained. */
  @Nullable Deferred endInflated(
      @Nullable V value,
      @Nullable Node<K, V> node,
      long basis,
      long now,
      @Nullable Throwable fault) {
    Load<K, V> load = inflateOwn();
    Job<K, V> job = markDone(load.job());
    Deferred rest = load.finish(value, node, basis, now, fault, null, Load.Ending.LOADER, job, 0);
    return job == null ? rest : job.after(rest);
  }

  private @Nullable Job<K, V> markDone(@Nullable Job<K, V> job) {
    if (job != null) {
      job.markDone();
    }
    return job;
  }

  /**
   * Stores the result and frees the key; or returns false, having changed nothing, if that needs
   * all the care of a {@link Load}. Needs the segment's lock.
   */
  boolean tryEnd(Segment<K, V> segment, @Nullable Node<K, V> node, long basis, long now) {
    if (!isThin() || since != context.invalidations.sequence()) {
      return false;
    }
    try {
      if (node == null) {
        context.outages.foundNothing(segment, this, now);
      } else if (context.lifetimes.hasMoved(entry(), basis, 0)) {
        return false;
      } else {
        segment.store(entry(), this, node, now);
      }
    } catch (Throwable fromKey) {
      return false;
    }
    segment.dropThin(this);
    return true;
  }

  /** Ends the load with its loader's failure, and returns what is left to do. */
  @Nullable Deferred fail(Throwable thrown, Load.Ending ending) {
    Load<K, V> load = inflateOwn();
    Job<K, V> job = markDone(load.job());
    Deferred rest = load.finish(null, thrown, ending, job);
    return job == null ? rest : job.after(rest);
  }

  private Job<K, V> job() {
    return requireNonNull(inflateOwn().job());
  }

  /** Without memory for a load, it frees the key: nobody can be waiting for a thin claim. */
  private Load<K, V> inflateOwn() {
    Segment<K, V> segment = context.store.lock(hash);
    try {
      inflate();
      return requireNonNull(inflated);
    } catch (Throwable t) {
      segment.dropThin(this);
      throw t;
    } finally {
      segment.unlock();
    }
  }

  /** Returns the executor for the loader that this thread is inside. */
  Executor executor() {
    if (nesting == BLOCKING || context.hasUserExecutor()) {
      return context.dispatcher().executorFor(null);
    }
    executor = executor != null ? executor : new JobExecutor();
    return executor;
  }

  /** A task on the cache's own executor takes its rank from the job, so the first one inflates. */
  private final class JobExecutor implements Executor {
    /** Set under the segment's lock, when the load is handed over. */
    @Nullable Job<K, V> job;

    @Override
    public void execute(Runnable task) {
      context.store.checkStack();
      Job<K, V> own;
      Segment<K, V> segment = context.store.lock(hash);
      try {
        inflate();
        own = inflated != null ? inflated.job() : job;
      } finally {
        segment.unlock();
      }
      context.dispatcher().executorFor(own).execute(task);
    }
  }

  boolean isOf(LoadContext<?, ?> cache) {
    return context == cache;
  }

  @Override
  public @Nullable Thread worker() {
    return null; // Callers wait for its load, never for it.
  }

  @Override
  public boolean isPartOf(WaitGraph.Blocker work) {
    return work == this || work == batch;
  }

  @Override
  public String describe() {
    return String.valueOf(claimedKey());
  }
}
