package dev.latchkey.internal.entry;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** An entry with a deadline: 40 bytes. */
public class TimedNode<K, V> extends Node<K, V> {
  /** Stands in for the value of a key whose loader found nothing, under {@code cacheAbsenceFor}. */
  public static final Object ABSENT = new Object();

  private static final VarHandle DEADLINE =
      Handles.find(MethodHandles.lookup(), "deadline", long.class);

  @SuppressWarnings("UnusedVariable") // Written through DEADLINE.
  private volatile long deadline;

  public TimedNode(int hash, Object storedKey) {
    super(hash, storedKey, null);
  }

  /** Returns the first moment at which the value is expired. */
  public final long deadline() {
    return deadline;
  }

  /** Release, paired with the read in {@link #deadline}. */
  public final void setDeadline(long deadline) {
    DEADLINE.setRelease(this, deadline);
  }

  /**
   * Returns the stored value if it has more than {@code margin} left to live, or else null. The
   * second look at the deadline keeps an old value from passing under a new one's.
   */
  public final @Nullable Object storedValueAt(long now, long margin) {
    while (true) {
      long seen = deadline;
      Object stored = storedValue();
      if (seen == deadline) {
        return seen - now > margin ? stored : null;
      }
    }
  }

  /** The earlier of the two deadlines is in force while the value changes. */
  public final void setValue(Object stored, long next) {
    if (next - deadline < 0) {
      setDeadline(next);
    }
    setValue(stored);
    setDeadline(next);
  }
}
