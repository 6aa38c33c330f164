package dev.latchkey.internal.entry;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** An entry with a deadline and a place on a timer wheel: 48 bytes. */
public class TimedNode<K, V> extends Node<K, V> {
  private static final VarHandle DEADLINE =
      Handles.find(MethodHandles.lookup(), "deadline", long.class);

  /** Neighbours in a wheel's circular list; null when not scheduled. Under the stripe's lock. */
  public @Nullable TimedNode<K, V> earlier;

  public @Nullable TimedNode<K, V> later;

  @SuppressWarnings("UnusedVariable") // Written through DEADLINE.
  private volatile long deadline;

  public TimedNode(int hash, @Nullable K key, @Nullable V value) {
    super(hash, key, value);
  }

  /** Returns the first moment at which the value is expired. */
  public final long deadline() {
    return deadline;
  }

  /** Returns the value, unless the node is dead, expired or a marker. */
  public final @Nullable V valueAt(long now) {
    while (true) {
      long seen = deadline;
      V value = value();
      if (seen == deadline) {
        return seen - now > 0 && !Memo.isNoValue(value) ? value : null;
      }
    }
  }

  /** Release, paired with the read in {@link #deadline}. Needs the stripe's lock. */
  public final void setDeadline(long deadline) {
    DEADLINE.setRelease(this, deadline);
  }

  /** Moves the deadline unless it has changed, so that a reader never undoes a write. */
  public final boolean moveDeadline(long expected, long deadline) {
    return DEADLINE.compareAndSet(this, expected, deadline);
  }
}
