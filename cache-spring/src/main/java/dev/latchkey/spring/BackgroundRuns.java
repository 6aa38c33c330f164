package dev.latchkey.spring;

import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The methods that one cache is running away from their callers, kept so that closing can stop
 * those that nobody waits for. The others always run, because a bean that is being destroyed may
 * still call a cached method.
 */
final class BackgroundRuns {
  /** Guarded by this. A thread is interrupted only while its run is in here. */
  private final Set<Run> running = new HashSet<>();

  /** The results of unattended async methods that have yet to complete. */
  private final Set<CompletableFuture<?>> pending = ConcurrentHashMap.newKeySet();

  /** Written under this. */
  private volatile boolean closed;

  private static final class Run {
    final Thread thread = Thread.currentThread();
    final BooleanSupplier isUnattended;

    /** Guarded by the {@link BackgroundRuns}. */
    boolean interrupted;

    Run(BooleanSupplier isUnattended) {
      this.isUnattended = isUnattended;
    }
  }

  /**
   * Calls the method on this thread.
   *
   * @throws CancellationException if it is unattended and comes after {@link #close}
   */
  <T extends @Nullable Object> T run(BooleanSupplier isUnattended, Supplier<T> method) {
    Run run = new Run(isUnattended);
    enter(run);
    try {
      return method.get();
    } finally {
      leave(run);
    }
  }

  boolean isClosed() {
    return closed;
  }

  /** Cancels the future if it is not done by the time of {@link #close}, or comes after that. */
  @SuppressWarnings("CollectionUndefinedEquality") // Futures are told apart by identity.
  void cancelOnClose(CompletableFuture<?> future) {
    pending.add(future);
    var unused = future.whenComplete((value, failure) -> pending.remove(future));
    // Close writes the flag and then reads the set, so at least one side sees the other.
    if (closed) {
      future.cancel(true);
    }
  }

  /** Interrupts or cancels what is unattended, and keeps any more of it from starting. */
  void close() {
    interruptUnattended();
    // Outside the monitor, since cancelling runs the application's callbacks.
    pending.forEach(future -> future.cancel(true));
  }

  private synchronized void interruptUnattended() {
    closed = true;
    for (Run run : running) {
      if (run.isUnattended.getAsBoolean()) {
        run.interrupted = true;
        run.thread.interrupt();
      }
    }
  }

  private synchronized void enter(Run run) {
    if (closed && run.isUnattended.getAsBoolean()) {
      throw new CancellationException("The cache manager is closed");
    }
    running.add(run);
  }

  private synchronized void leave(Run run) {
    running.remove(run);
    if (run.interrupted) {
      Thread.interrupted(); // The thread may belong to a pool that lives on.
    }
  }
}
