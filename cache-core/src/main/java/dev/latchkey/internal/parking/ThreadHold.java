package dev.latchkey.internal.parking;

/** A hold that only the thread that made it may close, and that releases at most once. */
public abstract class ThreadHold {
  private final Thread holder = Thread.currentThread();

  // Only the holder writes it. Another thread reads it just to choose between returning and
  // throwing, and sees true if the close happened-before its own call.
  private boolean closed;

  /** Releases the hold. Closing again does nothing. */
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

  /** Returns the thread that made this hold. */
  public final Thread holder() {
    return holder;
  }

  /** Gives the hold back. Called by the holder. */
  protected abstract void release();
}
