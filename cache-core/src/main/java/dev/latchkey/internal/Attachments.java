package dev.latchkey.internal;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;

/** What a cache keeps alive for its adapters: one object of each class. */
public final class Attachments {
  private static final VarHandle ALL = Handles.find(MethodHandles.lookup(), "all", Map.class);

  /** Replaced by a larger copy, and never changed. */
  private volatile Map<Class<?>, Object> all = Map.of();

  /** Returns the first object of this one's class that it was given. */
  public Object keepFirst(Object attachment) {
    while (true) {
      Map<Class<?>, Object> seen = all;
      Object first = seen.get(attachment.getClass());
      if (first != null) {
        return first;
      }
      Map<Class<?>, Object> larger = new HashMap<>(seen);
      larger.put(attachment.getClass(), attachment);
      ALL.compareAndSet(this, seen, larger);
    }
  }
}
