package dev.latchkey;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.StackRoom;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.Wait;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A value that is built on first use, once, and costs one volatile read from then on.
 *
 * <p>The supplier runs on the first caller's thread and under no lock, while other callers wait.
 * Null is a value like any other. A failure reaches everyone who waited for that build and is not
 * kept; if the building thread was interrupted, a waiter takes over instead. A supplier that needs
 * its own value, directly or through other lazy values and caches, gets {@link LoadCycleException}.
 *
 * @param <T> the type of the value
 */
public final class Lazy<T extends @Nullable Object> implements Supplier<T> {
  private final Supplier<? extends T> supplier;
  private final boolean racing;

  // The lock guards the next four fields. A build may store its value only if it is still `running`
  // or among the `racers` when it ends, which is how reset() voids one without waiting. Every call
  // that takes the lock first makes sure of the stack that it needs to finish.
  private final TtasLock lock = new TtasLock();
  private @Nullable Held<T> held;
  private @Nullable LazyBuild<T> running;
  private final List<LazyBuild<T>> racers;
  private final List<LazyRefresh<T>> readersWaitFor = new ArrayList<>();

  // What a reader may take without the lock; see publish(). Their volatile write is what keeps a
  // half-built value from being seen. The first spares the common case an indirection.
  private volatile @Nullable T nonNullValue;
  private volatile @Nullable Held<T> served;

  /** A value, which may be null. Compared by identity. */
  private static final class Held<T extends @Nullable Object> {
    final T value;

    Held(T value) {
      this.value = value;
    }
  }

  private Lazy(Supplier<? extends T> supplier, boolean racing) {
    this.supplier = requireNonNull(supplier, "supplier");
    this.racing = racing;
    this.racers = racing ? new ArrayList<>() : List.of();
  }

  /** Returns a lazy value that one thread builds while the others wait. */
  public static <T extends @Nullable Object> Lazy<T> of(Supplier<? extends T> supplier) {
    return new Lazy<>(supplier, false);
  }

  /**
   * Returns a lazy value for which every caller that finds none runs the supplier instead of
   * waiting. The first result is published and all callers get it; the others are dropped.
   */
  public static <T extends @Nullable Object> Lazy<T> racing(Supplier<? extends T> supplier) {
    return new Lazy<>(supplier, true);
  }

  /** Returns the value, building it or waiting for it, until interrupted, if there is none. */
  @Override
  public T get() {
    T value = nonNullValue;
    return value != null ? value : getSlowly(Wait.forever());
  }

  /**
   * Like {@link #get()}, or throws as {@link Wait} describes. The limit is on waiting for another
   * thread's build, not on running the supplier.
   */
  public T get(Wait wait) {
    requireNonNull(wait, "wait");
    T value = nonNullValue;
    return value != null ? value : getSlowly(wait);
  }

  private T getSlowly(Wait wait) {
    Held<T> current = served;
    if (current != null) {
      return current.value;
    }
    StackRoom.require();
    Deadline deadline = Deadline.start(wait);
    LazyBuild<T> other = awaitRefreshes(deadline);
    while (true) {
      WaitGraph.checkStack();
      LazyBuild<T> own = new LazyBuild<>(supplier);
      lock.lock();
      try {
        if (held != null) {
          return held.value;
        }
        if (other == null) {
          other = racing ? joinRace(own) : startUnlessRunning(own);
        }
      } finally {
        lock.unlock();
      }
      if (other == null) {
        return build(own);
      }
      other.awaitEnd(deadline.remaining());
      if (!other.wasInterrupted()) {
        return other.result();
      }
      other = null;
    }
  }

  /**
   * Waits for the refreshes that hold readers back now; not for later ones, which could starve the
   * reader. Returns the last of their builds if that failed.
   */
  private @Nullable LazyBuild<T> awaitRefreshes(Deadline deadline) {
    Thread self = Thread.currentThread();
    List<LazyRefresh<T>> refreshes;
    boolean building;
    lock.lock();
    try {
      refreshes = List.copyOf(readersWaitFor);
      building = running != null && running.worker() == self;
    } finally {
      lock.unlock();
    }
    LazyBuild<T> last = null;
    for (LazyRefresh<T> refresh : refreshes) {
      // A supplier that may read the old value still may when another refresh queues behind it.
      if (!building || refresh.worker() == self) {
        refresh.awaitEnd(deadline.remaining());
        last = refresh.build == null ? last : refresh.build;
      }
    }
    // If a value that it built has been reset, a later refresh may have returned before this call.
    return last == null || last.succeeded() ? null : last;
  }

  /** Like {@link #refresh(RefreshMode)}, with readers served the current value meanwhile. */
  public T refresh() {
    return refresh(RefreshMode.SERVE_CURRENT);
  }

  /**
   * Builds a new value on the caller's thread, and returns it. If that fails, the old value stays,
   * waiting readers get it, and the failure is thrown here.
   *
   * <p>The result always comes from a build that began after this call. If one is already running,
   * the call waits for it, and all such calls then share one more.
   */
  public T refresh(RefreshMode mode) {
    return refresh(mode, Wait.forever());
  }

  /** Like {@link #refresh(RefreshMode)}, with a limit on waiting for other threads' builds. */
  public T refresh(RefreshMode mode, Wait wait) {
    requireNonNull(mode, "mode");
    StackRoom.require();
    Deadline deadline = Deadline.start(wait);
    WaitGraph.checkStack();
    LazyRefresh<T> call = new LazyRefresh<>(supplier);
    if (mode != RefreshMode.READERS_WAIT) {
      return rebuild(call, deadline);
    }
    try {
      setReadersWaitFor(call, true);
      return rebuild(call, deadline);
    } finally {
      try {
        setReadersWaitFor(call, false);
      } finally {
        call.open();
      }
    }
  }

  private void setReadersWaitFor(LazyRefresh<T> call, boolean wait) {
    lock.lock();
    try {
      if (wait) {
        readersWaitFor.add(call);
      } else {
        readersWaitFor.remove(call);
      }
      publish();
    } finally {
      lock.unlock();
    }
  }

  private T rebuild(LazyRefresh<T> call, Deadline deadline) {
    LazyBuild<T> awaited = null;
    while (true) {
      LazyBuild<T> own = new LazyBuild<>(supplier);
      LazyBuild<T> next;
      lock.lock();
      try {
        next = buildAfter(awaited, own);
      } finally {
        lock.unlock();
      }
      if (next == own) {
        call.build = own;
        return build(own);
      }
      next.awaitEnd(deadline.remaining());
      if (awaited != null && !next.wasInterrupted()) {
        call.build = next;
        return next.result();
      }
      awaited = next;
    }
  }

  /**
   * Returns the one build that follows {@code ended}, which is {@code own} if there is no other.
   */
  private LazyBuild<T> buildAfter(@Nullable LazyBuild<T> ended, LazyBuild<T> own) {
    if (ended != null && ended.followUp != null) {
      return ended.followUp;
    }
    LazyBuild<T> next = requireNonNullElse(startUnlessRunning(own), own);
    if (ended != null) {
      ended.followUp = next;
    }
    return next;
  }

  /**
   * Forgets the value, so that the next {@code get} builds another. It does not wait for a running
   * build, whose result is not stored. The callers of that build go on waiting for it, and get the
   * newer value if there is one by then.
   */
  public void reset() {
    StackRoom.require();
    lock.lock();
    try {
      held = null;
      running = null;
      readersWaitFor.clear();
      if (racing) {
        racers.clear();
      }
      publish();
    } finally {
      lock.unlock();
    }
  }

  /** Returns whether there is a value, including one that is being refreshed. */
  public boolean isInitialized() {
    return current() != null;
  }

  /** Shows the value if there is one; never builds it. */
  @Override
  public String toString() {
    Held<T> current = current();
    return current == null ? "Lazy[not initialized]" : "Lazy[" + current.value + "]";
  }

  private @Nullable Held<T> current() {
    Held<T> current = served;
    if (current != null) {
      return current;
    }
    StackRoom.require();
    lock.lock();
    try {
      return held;
    } finally {
      lock.unlock();
    }
  }

  /** Returns the running build, or null after making {@code own} the running one. */
  private @Nullable LazyBuild<T> startUnlessRunning(LazyBuild<T> own) {
    LazyBuild<T> other = running;
    if (other == null) {
      running = own;
    }
    return other;
  }

  /** Returns a build that this thread is already inside, or null after entering {@code own}. */
  private @Nullable LazyBuild<T> joinRace(LazyBuild<T> own) {
    Thread self = Thread.currentThread();
    if (running != null && running.worker() == self) {
      return running;
    }
    for (LazyBuild<T> racer : racers) {
      if (racer.worker() == self) {
        return racer;
      }
    }
    racers.add(own);
    return null;
  }

  private T build(LazyBuild<T> build) {
    try {
      build.run();
    } finally {
      try {
        settle(build);
      } finally {
        build.open();
      }
    }
    return build.result();
  }

  /** Stores the build's value if it still may, and otherwise gives it the value that won. */
  private void settle(LazyBuild<T> build) {
    lock.lock();
    try {
      boolean mayStore = running == build;
      if (mayStore) {
        running = null;
      } else {
        mayStore = racing && racers.remove(build) && held == null;
      }
      if (mayStore && build.succeeded()) {
        held = new Held<>(build.result());
      } else if (held != null) {
        build.yieldTo(held.value);
      }
      publish();
    } finally {
      lock.unlock();
    }
  }

  // The shortcut is withdrawn first and restored last, so the two fields never show two values.
  private void publish() {
    Held<T> next = readersWaitFor.isEmpty() ? held : null;
    if (next != served) {
      nonNullValue = null;
      served = next;
      nonNullValue = next == null ? null : next.value;
    }
  }
}
