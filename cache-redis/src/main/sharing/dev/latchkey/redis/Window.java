package dev.latchkey.redis;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Lets commands go in order while those in flight are below a count and a size. Whoever adds or
 * finishes one then calls {@link #next} until it returns null, so none waits while there is room.
 */
final class Window<T> {
  private final int maxCount;
  private final long maxBytes;
  private final ToLongFunction<T> weigher;

  // Guarded by this.
  private final Deque<T> waiting = new ArrayDeque<>();
  private final Map<T, Long> inFlight = new HashMap<>();
  private long bytes;

  Window(int maxCount, long maxBytes, ToLongFunction<T> weigher) {
    this.maxCount = maxCount;
    this.maxBytes = maxBytes;
    this.weigher = weigher;
  }

  synchronized void add(T command) {
    waiting.add(command);
  }

  /** Returns a command that the caller must send, or null. One of any size fits an empty window. */
  synchronized @Nullable T next() {
    T command = inFlight.size() < maxCount && bytes < maxBytes ? waiting.poll() : null;
    if (command != null) {
      long weight = weigher.applyAsLong(command);
      inFlight.put(command, weight);
      bytes += weight;
    }
    return command;
  }

  /** Frees a command's room, if it has any. */
  synchronized void finish(T command) {
    Long weight = inFlight.remove(command);
    if (weight != null) {
      bytes -= weight;
    }
  }

  /** Takes out those of the waiting commands that match, and returns them. */
  synchronized List<T> withdraw(Predicate<T> which) {
    List<T> withdrawn = waiting.stream().filter(which).toList();
    waiting.removeIf(which);
    return withdrawn;
  }

  synchronized List<T> inFlight() {
    return List.copyOf(inFlight.keySet());
  }

  synchronized List<T> all() {
    List<T> all = new ArrayList<>(inFlight.keySet());
    all.addAll(waiting);
    return all;
  }
}
