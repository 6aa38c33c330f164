package dev.latchkey.internal.tasks;

import dev.latchkey.internal.Log;
import org.jspecify.annotations.Nullable;

/**
 * Something that was decided under a lock and must be done after it, by the same thread.
 *
 * <p>These form lists without any allocation: a list is null, or the last member of a ring.
 */
public abstract class Deferred {
  private Deferred next = this;

  /** Wakes blocked threads. It runs no user code, and comes before any member's {@link #run}. */
  protected void wake() {}

  /** Does the rest, which may call user code. */
  protected abstract void run();

  /**
   * Returns whether it completes a user's future. Those go last, since their callbacks may wait for
   * what the other members start.
   */
  protected boolean isCallback() {
    return false;
  }

  public static Deferred of(Runnable action) {
    return new Deferred() {
      @Override
      protected void run() {
        action.run();
      }
    };
  }

  /** Returns the members of {@code first} followed by those of {@code second}. */
  public static @Nullable Deferred join(@Nullable Deferred first, @Nullable Deferred second) {
    if (first == null || second == null) {
      return first == null ? second : first;
    }
    Deferred head = first.next;
    first.next = second.next;
    second.next = head;
    return second;
  }

  /** Does all that a list holds, in order but for the callbacks. Never throws. */
  public static void runAll(@Nullable Deferred list) {
    if (list != null) {
      list.runRing();
    }
  }

  /** Does only the waking, for a list that another thread is to run. */
  public static void wakeAll(@Nullable Deferred list) {
    if (list != null) {
      Deferred each = list;
      do {
        each = each.next;
        each.wake();
      } while (each != list);
    }
  }

  private void runRing() {
    wakeAll(this);
    Deferred callbacks = runRing(false);
    if (callbacks != null) {
      callbacks.runRing(true);
    }
  }

  /** Runs the members, and returns the callbacks that it has left out. */
  private @Nullable Deferred runRing(boolean withCallbacks) {
    Deferred later = null;
    Deferred each;
    Deferred following = next;
    do {
      each = following;
      following = each.next;
      each.next = each; // A member that lives on must not keep the others.
      try {
        if (withCallbacks || !each.isCallback()) {
          each.run();
        } else {
          later = join(later, each);
        }
      } catch (Throwable t) {
        log(t);
      }
    } while (each != this);
    return later;
  }

  private static void log(Throwable failure) {
    try {
      Log.warn("Work that follows a change of the cache failed", failure);
    } catch (VirtualMachineError noRoom) {
      // The rest of the list matters more than the record.
    }
  }
}
