package dev.latchkey.internal.sync;

import dev.latchkey.lock.Guard;

/** A guard that only the thread that made it may close, and that releases at most once. */
public abstract class ThreadGuard implements Guard {
  private final Thread holder = Thread.currentThread();

  // Only the holder writes it. Another thread reads it just to choose between returning and
  // throwing, and sees true if the close happened-before its own call.
  private boolean closed;

  @Override
  public final void close() {
    if (closed) {
      return;
    }
    if (holder != Thread.currentThread()) {
      throw new IllegalMonitorStateException(
          "This guard belongs to " + ThreadIds.describe(holder) + ", which must close it");
    }
    closed = true;
    release();
  }

  /** Gives the hold back. Called by the holder. */
  protected abstract void release();
}
