package dev.latchkey.internal.sync;

import dev.latchkey.LoadCycleException;
import dev.latchkey.lock.TtasLock;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * Finds waits that could never end, across all caches and lazy values.
 *
 * <p>A thread that is about to block follows the chain "the worker of what I need is waiting for
 * something whose worker is ..." and throws if that leads back to itself. The search and the
 * registration are one step under one lock, so of two threads that close a cycle together the
 * second sees the first. A registered thread needs that lock to move on, so during a search it
 * finishes none of its work, and a chain that is found is real.
 *
 * <p>Each thread also keeps a stack of the work it is running. That only fills in the message.
 */
public final class WaitGraph {
  /** Something that can be waited for. */
  public interface Blocker {
    /**
     * Returns the thread that must make progress for this to end; null if it has ended or there is
     * none. Called under the graph's lock, so it may only read fields.
     */
    @Nullable Thread worker();

    /** Names this for a message. Called under no lock, and may throw. */
    String describe();

    /** Returns whether this is worked on by a thread that has entered {@code work}. */
    default boolean isPartOf(Blocker work) {
      return this == work;
    }
  }

  /** Nesting from which the stack is probed. Shallower work, which is nearly all, pays nothing. */
  private static final int PROBE_FROM_DEPTH = 4;

  /** At 80 bytes or more a frame, this proves 20 KB: many times what cleaning up needs. */
  private static final int PROBE_FRAMES = 256;

  // An empty ArrayList refers to none of our classes, so an idle thread pins no class loader.
  private static final ThreadLocal<List<Blocker>> RUNNING = ThreadLocal.withInitial(ArrayList::new);

  private static final TtasLock LOCK = new TtasLock();

  // Guarded by LOCK.
  private static final IdentityHashMap<Thread, Blocked> BLOCKED = new IdentityHashMap<>();

  /** What a thread waits for, and the work that it is in the middle of. */
  private record Blocked(Blocker on, List<Blocker> running) {}

  private WaitGraph() {}

  /**
   * Runs {@code blockingWait}, which must do nothing but wait for {@code on}.
   *
   * @throws LoadCycleException instead, if {@code on} is waiting for the current thread
   */
  public static void await(Blocker on, Runnable blockingWait) {
    Blocked self = new Blocked(on, List.copyOf(RUNNING.get()));
    List<Blocker> cycle;
    LOCK.lock();
    try {
      cycle = findCycle(self);
      if (cycle.isEmpty()) {
        BLOCKED.put(Thread.currentThread(), self);
      }
    } finally {
      LOCK.unlock();
    }
    if (!cycle.isEmpty()) {
      throw new LoadCycleException(describe(cycle));
    }
    try {
      blockingWait.run();
    } finally {
      LOCK.lock();
      try {
        BLOCKED.remove(Thread.currentThread());
      } finally {
        LOCK.unlock();
      }
    }
  }

  /** Returns everything on the cycle that this wait would close, in order; empty if none. */
  private static List<Blocker> findCycle(Blocked self) {
    List<Blocker> path = new ArrayList<>();
    Blocker needed = self.on();
    // Bounded, because a thread that has just got the lock it waited for points at itself.
    for (int hops = BLOCKED.size(); hops >= 0; hops--) {
      Thread worker = needed.worker();
      boolean closed = worker == Thread.currentThread();
      Blocked next = closed ? self : BLOCKED.get(worker);
      if (next == null || (!closed && next.on() == needed)) {
        break;
      }
      List<Blocker> running = next.running();
      int position = running.size() - 1;
      while (position >= 0 && !needed.isPartOf(running.get(position))) {
        position--;
      }
      path.add(needed);
      path.addAll(position < 0 ? List.of() : running.subList(position + 1, running.size()));
      if (closed) {
        return path;
      }
      needed = next.on();
    }
    return List.of();
  }

  private static String describe(List<Blocker> cycle) {
    StringJoiner message = new StringJoiner(" -> ", "Waiting would never end: ", "");
    cycle.forEach(blocker -> message.add(describe(blocker)));
    return message.add(describe(cycle.get(0))).toString();
  }

  private static String describe(Blocker blocker) {
    try {
      return blocker.describe();
    } catch (Throwable failure) {
      return "(toString threw " + failure.getClass().getName() + ")";
    }
  }

  /**
   * Records that the current thread starts {@code work}. If this returns, call {@link #exit} in a
   * finally block; if it throws, as {@link #checkStack} does, nothing was recorded.
   *
   * @return the thread's stack of work, with which the exit is quicker
   */
  public static List<Blocker> enter(Blocker work) {
    List<Blocker> running = RUNNING.get();
    checkStack(running);
    running.add(work);
    return running;
  }

  /** Runs work that nobody can wait for, even if the stack is nearly full. It counts as nesting. */
  public static void runNested(String name, Runnable work) {
    List<Blocker> running = RUNNING.get();
    running.add(new Frame(name));
    try {
      work.run();
    } finally {
      running.remove(running.size() - 1);
    }
  }

  /** Returns whether this thread is inside several listeners or updates, one within the other. */
  public static boolean isDeeplyNested() {
    List<Blocker> running = RUNNING.get();
    return running.size() >= PROBE_FROM_DEPTH
        && running.stream().filter(Frame.class::isInstance).count() >= PROBE_FROM_DEPTH;
  }

  /**
   * Work that nobody can wait for. Entering it makes it count as nesting, so the stack is checked.
   */
  public record Frame(String describe) implements Blocker {
    @Override
    public @Nullable Thread worker() {
      return null;
    }
  }

  /** Returns the work that this thread has entered last, if it is inside any. */
  public static @Nullable Blocker innermost() {
    List<Blocker> running = RUNNING.get();
    return running.isEmpty() ? null : running.get(running.size() - 1);
  }

  /** Records that the current thread has ended the work it entered last. */
  public static void exit() {
    exit(RUNNING.get());
  }

  /** As above, with what {@link #enter} returned. */
  public static void exit(List<Blocker> running) {
    running.remove(running.size() - 1);
  }

  /**
   * Throws {@link StackOverflowError} if work is deeply nested and the stack is nearly full, so
   * that runaway nesting fails here, where the outer frames still have room to clean up.
   */
  public static void checkStack() {
    checkStack(RUNNING.get());
  }

  private static void checkStack(List<Blocker> running) {
    if (running.size() >= PROBE_FROM_DEPTH && probe(PROBE_FRAMES, 1, 1, 1, 1, 1, 1, 1, 1) == 0) {
      throw new AssertionError("The probe's result is odd; it is tested to keep the call alive");
    }
  }

  // Every argument is needed after the call, so even a compiled frame has to hold them all.
  private static long probe(
      int frames, long a, long b, long c, long d, long e, long f, long g, long h) {
    if (frames == 0) {
      return 1;
    }
    long below = probe(frames - 1, b + 1, c + 2, d + 3, e + 4, f + 5, g + 6, h + 7, a + 8);
    return ((((((((below ^ a) + b) ^ c) + d) ^ e) + f) ^ g) + h) | 1;
  }
}
