package dev.latchkey.internal.removal;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Lease;
import dev.latchkey.internal.Identity;
import dev.latchkey.internal.tasks.Reaper;
import dev.latchkey.internal.tasks.SparseLog;
import java.lang.invoke.VarHandle;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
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
  /** A count that has reached zero never rises again. */
  private final Map<Identity, AtomicInteger> users = new ConcurrentHashMap<>();

  private final @Nullable Consumer<? super V> closer;
  private final SparseLog log = new SparseLog();

  /** Without a closer, nothing is counted. */
  Leases(@Nullable Consumer<? super V> closer) {
    this.closer = closer;
  }

  public boolean isCounting() {
    return closer != null;
  }

  /** Adds a user of a value that is being handed to the cache, or that the cache holds. */
  public void retain(@Nullable V value) {
    if (closer != null && value != null) {
      users.compute(
          new Identity(value), (key, count) -> tryIncrement(count) ? count : new AtomicInteger(1));
    }
  }

  /** Adds a user and returns true, unless the value has been closed. */
  public boolean tryRetain(V value) {
    return closer == null || tryIncrement(users.get(new Identity(value)));
  }

  private static boolean tryIncrement(@Nullable AtomicInteger count) {
    return count != null && count.getAndUpdate(seen -> seen == 0 ? 0 : seen + 1) != 0;
  }

  /** Removes a user. If that was the last, it runs the closer, and so needs no lock to be held. */
  public void release(@Nullable V value) {
    if (closer == null || value == null) {
      return;
    }
    Identity identity = new Identity(value);
    AtomicInteger count = requireNonNull(users.get(identity));
    if (count.decrementAndGet() == 0) {
      users.remove(identity, count);
      try {
        closer.accept(value);
      } catch (Throwable t) {
        log.warn("The closer threw", t);
      }
    }
  }

  /** Returns a lease that stands for a user who has been added already. */
  public Lease<V> lease(@Nullable V value) {
    return new Open<>(this, value);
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
              : Reaper.watch(this, () -> leases.releaseForgotten(value));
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
