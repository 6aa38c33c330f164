package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.parking.Waiter;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A switch, thrown once, that ends every {@link Wait} it was added to. One token may serve any
 * number of waits, and keeps nothing of those that have ended.
 */
public final class CancellationToken {
  private final TtasLock lock = new TtasLock();

  // Both change under the lock, so an action is either taken by cancel() or run by onCancel().
  private final Set<Registration> registrations = new LinkedHashSet<>();
  private volatile boolean cancelled;

  /** Creates a token that is not cancelled. */
  public CancellationToken() {}

  /** Returns whether {@link #cancel} has been called. */
  public boolean isCancelled() {
    return cancelled;
  }

  /** Ends all present and future waits on this token. Calling it again does nothing. */
  public void cancel() {
    List<Registration> due;
    lock.lock();
    try {
      due = List.copyOf(registrations);
      cancelled = true;
      registrations.clear();
    } finally {
      lock.unlock();
    }
    // Threads first: an action may need a lock that one of them keeps for as long as it waits.
    due.stream().filter(Registration::wakesThread).forEach(Registration::run);
    due.stream().filter(registration -> !registration.wakesThread()).forEach(Registration::run);
  }

  /**
   * Runs {@code action} once, on the cancelling thread, or now if the token is already cancelled.
   * Blocked threads are woken before it. It should be brief, because later actions run after it.
   * What it throws goes to that thread's uncaught-exception handler.
   *
   * @return a guard, which any thread may close, that withdraws the action unless cancellation has
   *     begun
   */
  public Guard onCancel(Runnable action) {
    Registration registration = new Registration(requireNonNull(action, "action"));
    lock.lock();
    try {
      if (!cancelled) {
        registrations.add(registration);
        return registration;
      }
    } finally {
      lock.unlock();
    }
    registration.run();
    return registration;
  }

  @Override
  public String toString() {
    return cancelled ? "CancellationToken[cancelled]" : "CancellationToken[not cancelled]";
  }

  private final class Registration implements Guard {
    private final Runnable action;

    Registration(Runnable action) {
      this.action = action;
    }

    boolean wakesThread() {
      return action instanceof Waiter.WakeUp;
    }

    void run() {
      try {
        action.run();
      } catch (Throwable failure) {
        report(failure);
      }
    }

    private void report(Throwable failure) {
      Thread thread = Thread.currentThread();
      try {
        thread.getUncaughtExceptionHandler().uncaughtException(thread, failure);
      } catch (Throwable ignored) {
        // As the JVM does for a handler that throws. The remaining actions must still run.
      }
    }

    @Override
    public void close() {
      lock.lock();
      try {
        registrations.remove(this);
      } finally {
        lock.unlock();
      }
    }
  }
}
