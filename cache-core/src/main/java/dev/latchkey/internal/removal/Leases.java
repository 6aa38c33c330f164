package dev.latchkey.internal.removal;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Lease;
import dev.latchkey.internal.tasks.Reaper;
import dev.latchkey.internal.tasks.SerialTasks;
import dev.latchkey.internal.tasks.SparseLog;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Counts who is using each value of a cache that has a closer: the cache itself, until it has
 * reported the value's removal, and each lease, snapshot and refresh. The last to let go closes it.
 *
 * <p>Values are counted by identity and beside the table. So entries pay nothing, and an instance
 * that is stored under two keys is closed once, after it has left both.
 */
public final class Leases<V> {
  /** Null without a closer. */
  private final @Nullable UseCounts users;

  private final @Nullable Consumer<? super V> closer;
  private final SparseLog log = new SparseLog();

  /** Null without a closer. */
  private final @Nullable SerialTasks forgotten;

  /** Without a closer, nothing is counted. */
  Leases(@Nullable Consumer<? super V> closer) {
    this.closer = closer;
    forgotten = closer == null ? null : new SerialTasks();
    this.users = closer == null ? null : new UseCounts();
  }

  public boolean isCounting() {
    return closer != null;
  }

  /**
   * Adds a user of a value that is being handed to the cache, or that the cache holds. Only the
   * first user needs memory.
   */
  public void retain(@Nullable V value) {
    if (users != null && value != null) {
      users.add(value);
    }
  }

  /** As {@link #retain}, but returns false instead of waiting for another thread. */
  public boolean retainAtOnce(V value) {
    return users == null || users.addAtOnce(value);
  }

  /** Undoes {@link #retain} for a write that fails. The value stays with the writer, open. */
  public void cancel(@Nullable V value) {
    if (users != null && value != null) {
      users.remove(value, false);
    }
  }

  /** Adds a user and returns true, unless the value has been closed. */
  public boolean tryRetain(V value) {
    return users == null || users.addIfPresent(value);
  }

  /** Removes a user. If that was the last, it runs the closer, and so needs no lock to be held. */
  public void release(@Nullable V value) {
    remove(value, true);
  }

  private void remove(@Nullable V value, boolean used) {
    if (users != null && value != null && users.remove(value, used)) {
      try {
        requireNonNull(closer).accept(value);
      } catch (Throwable t) {
        log.warn("The closer threw", t);
      }
    }
  }

  /** Keeps the values of a write of several keys open until the hold is closed. */
  public Hold hold(Collection<? extends @Nullable V> values) {
    Hold hold = new Hold(users == null ? List.of() : new ArrayList<@Nullable V>(values));
    try {
      for (; hold.end < hold.values.size(); hold.end++) {
        retain(hold.values.get(hold.end));
      }
    } catch (Throwable t) {
      hold.close();
      throw t;
    }
    return hold;
  }

  /**
   * Uses values that are about to be stored. One of them may be moving between keys, and would be
   * closed as it leaves the first. A value that the cache never took is left open.
   */
  public final class Hold implements AutoCloseable {
    private final List<? extends @Nullable V> values;
    private int start;
    private int end;

    private Hold(List<? extends @Nullable V> values) {
      this.values = values;
    }

    /** Lets go of the first value that is still held. Needs no lock to be held. */
    public void releaseNext() {
      if (start < end) {
        remove(values.get(start++), false);
      }
    }

    /** Makes the cache the user instead: it has stored each value, or will report it. */
    public void handOver() {
      start = end;
    }

    @Override
    public void close() {
      while (start < end) {
        releaseNext();
      }
    }
  }

  /** Returns a lease that stands for a user who has been added already. */
  public Lease<V> lease(@Nullable V value) {
    return new Open<>(this, value);
  }

  /** Cleans up after something forgotten: one at a time, and not on the thread of all caches. */
  public void reap(Runnable task) {
    requireNonNull(forgotten).execute(task);
  }

  private void releaseForgotten(V value) {
    log.warn(
        "A lease was never closed",
        new IllegalStateException("Collected a lease of a " + value.getClass().getName()));
    release(value);
  }

  private static final class Open<V> implements Lease<V> {
    private final Leases<V> leases;
    private final Reaper.@Nullable Watch watch;
    private @Nullable V value;
    private volatile boolean closed;

    Open(Leases<V> leases, @Nullable V value) {
      this.leases = leases;
      this.value = value;
      this.watch =
          value == null || !leases.isCounting()
              ? null
              : Reaper.watch(this, () -> leases.reap(() -> leases.releaseForgotten(value)));
    }

    @Override
    public @Nullable V value() {
      V held = value;
      VarHandle.acquireFence(); // Or a racing close could show as a loader that found nothing.
      if (closed) {
        throw new IllegalStateException("The lease is closed");
      }
      return held;
    }

    @Override
    public void close() {
      closed = true;
      if (watch != null && watch.cancel(this)) {
        leases.release(value);
        value = null;
      }
    }
  }
}
