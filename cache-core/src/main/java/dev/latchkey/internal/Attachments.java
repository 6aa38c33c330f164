package dev.latchkey.internal;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;

/** What a cache keeps for {@link dev.latchkey.Policy#attachment}: one object of each type. */
public final class Attachments {
  private static final VarHandle ALL = Handles.find(MethodHandles.lookup(), "all", Map.class);

  /** Replaced by a larger copy, and never changed. */
  private volatile Map<Class<?>, Object> all = Map.of();

  public <T> T get(Class<T> type, Supplier<? extends T> factory) {
    requireNonNull(type, "type");
    requireNonNull(factory, "factory");
    if (!all.containsKey(type)) {
      add(type, type.cast(requireNonNull(factory.get(), "the factory returned null")));
    }
    return type.cast(requireNonNull(all.get(type)));
  }

  private void add(Class<?> type, Object attachment) {
    for (Map<Class<?>, Object> seen = all; !seen.containsKey(type); seen = all) {
      Map<Class<?>, Object> larger = new HashMap<>(seen);
      larger.put(type, attachment);
      ALL.compareAndSet(this, seen, larger);
    }
  }
}
