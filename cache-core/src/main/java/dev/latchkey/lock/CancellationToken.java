package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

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
    due.forEach(Registration::run);
  }

  /**
   * Runs {@code action} once, on the cancelling thread, or now if the token is already cancelled.
   * It should be brief, because later actions and waiters are told after it. What it throws goes to
   * that thread's uncaught-exception handler.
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

    void run() {
      try {
        action.run();
      } catch (Throwable failure) {
        Thread thread = Thread.currentThread();
        thread.getUncaughtExceptionHandler().uncaughtException(thread, failure);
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
