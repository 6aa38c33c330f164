package dev.latchkey.testing;

import dev.latchkey.Latchkey;
import dev.latchkey.RemovalCause;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A value that records what a cache's listener and closer do with it. */
public final class Resource {
  private final List<String> events = new CopyOnWriteArrayList<>();

  /** Adds a removal listener and a closer for such values. */
  public static Latchkey<Object, Resource> tracked(Latchkey<Object, Object> builder) {
    return builder
        .removalListener(
            (Object key, Resource value, RemovalCause cause) -> value.note(cause.name()))
        .closer(value -> value.note("closed"));
  }

  public void note(String event) {
    events.add(event);
  }

  /** Returns the causes that it was reported for, and "closed", in order. */
  public List<String> events() {
    return List.copyOf(events);
  }

  public boolean isClosed() {
    return events.contains("closed");
  }
}
