package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Looks after the methods that a cache runs away from their caller's thread. It gives them their
 * caller's context, and stops those that nobody waits for when the manager is closed.
 *
 * <p>It wraps loaders, not the executor, which may be the application's, and whose one task may run
 * many queued refreshes. A load that its caller waits for always runs, because a bean that is being
 * destroyed may still call a cached method.
 */
final class Background {
  private final Policy<Object, Object> policy;
  private final Supplier<@Nullable ContextCarrier> carrier;

  /** Guarded by this. A thread is interrupted only while its run is in here. */
  private final Set<Run> running = new HashSet<>();

  /** Guarded by this. */
  private boolean closed;

  Background(Cache<Object, Object> cache, Supplier<@Nullable ContextCarrier> carrier) {
    this.policy = cache.policy();
    this.carrier = carrier;
  }

  /** Returns whether the cache may run a loader on a thread of its own. */
  static boolean isUsedBy(Cache<?, ?> cache) {
    Policy<?, ?> policy = cache.policy();
    return policy.refreshesByAge() || policy.loadTimeout().isPresent();
  }

  /** Makes a call on the cache, with a form of the loader that is fit to run anywhere. */
  <T extends @Nullable Object, R extends @Nullable Object> R call(
      Function<Object, T> loader, Function<Function<Object, T>, R> call) {
    return callWith(new Stoppable<>(loader, this::hasValue), call);
  }

  /** As {@link #call(Function, Function)}, for a bulk loader. */
  <T, R> R callForAll(Function<Set<Object>, T> loader, Function<Function<Set<Object>, T>, R> call) {
    return callWith(new Stoppable<>(loader, keys -> keys.stream().allMatch(this::hasValue)), call);
  }

  private <A, T extends @Nullable Object, R extends @Nullable Object> R callWith(
      Stoppable<A, T> loader, Function<Function<A, T>, R> call) {
    try {
      ContextCarrier context = carrier.get();
      return context == null ? call.apply(loader) : context.call(loader, call);
    } finally {
      loader.callerLeft = true;
    }
  }

  private boolean hasValue(Object key) {
    return policy.getIfPresentQuietly(key) != null;
  }

  /** Interrupts the refreshes that are running, and keeps any other from calling its method. */
  synchronized void close() {
    closed = true;
    for (Run run : running) {
      if (run.isUnwanted.getAsBoolean()) {
        run.interrupted = true;
        run.thread.interrupt();
      }
    }
  }

  private synchronized void enter(Run run) {
    if (closed && run.isUnwanted.getAsBoolean()) {
      throw new CancellationException("The cache manager is closed");
    }
    running.add(run);
  }

  private synchronized void leave(Run run) {
    running.remove(run);
    if (run.interrupted) {
      Thread.interrupted(); // The thread may belong to a pool that lives on.
    }
  }

  /** One run of a method away from its caller. */
  private static final class Run {
    final Thread thread = Thread.currentThread();
    final BooleanSupplier isUnwanted;

    /** Guarded by the {@link Background}. */
    boolean interrupted;

    Run(BooleanSupplier isUnwanted) {
      this.isUnwanted = isUnwanted;
    }
  }

  /** One call's loader. */
  private final class Stoppable<A, T extends @Nullable Object> implements Function<A, T> {
    private final Thread caller = Thread.currentThread();
    private final Function<A, T> loader;
    private final Predicate<A> isRefresh;
    volatile boolean callerLeft;

    Stoppable(Function<A, T> loader, Predicate<A> isRefresh) {
      this.loader = loader;
      this.isRefresh = isRefresh;
    }

    @Override
    public T apply(A argument) {
      if (Thread.currentThread() == caller && !callerLeft) {
        return loader.apply(argument);
      }
      boolean refresh = isRefresh.test(argument);
      Run run = new Run(() -> refresh || callerLeft);
      enter(run);
      try {
        return loader.apply(argument);
      } finally {
        leave(run);
      }
    }
  }
}
