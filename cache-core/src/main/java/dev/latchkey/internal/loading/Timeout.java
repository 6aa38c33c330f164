package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The {@code loadTimeout} of the loads that one call has asked for. Running it sets the timer. */
final class Timeout<K, V> extends Deferred {
  private final LoadContext<K, V> context;
  private final List<Load<K, V>> loads = new ArrayList<>(1);

  /** The loads that have not ended, and one more until the timer is set. */
  private final AtomicInteger open = new AtomicInteger(1);

  private @Nullable Future<?> timer;

  Timeout(LoadContext<K, V> context) {
    this.context = context;
  }

  /** Adds a load, before the timer is set. */
  Timeout<K, V> cover(Load<K, V> load) {
    loads.add(load);
    open.incrementAndGet();
    return this;
  }

  @Override
  protected void run() {
    timer = context.timers().timeOut(context.timeout, this::expire);
    uncover();
  }

  /** Notes that one of the loads has ended. The count publishes the timer to whoever is last. */
  void uncover() {
    if (open.decrementAndGet() == 0) {
      requireNonNull(timer).cancel(false);
    }
  }

  private @Nullable Deferred expire() {
    Throwable late =
        new WaitTimeoutException(
            "The load took longer than its loadTimeout of " + Duration.ofNanos(context.timeout));
    Deferred rest = null;
    for (Load<K, V> load : loads) {
      rest = Deferred.join(rest, load.finish(null, late, Load.Ending.TIMEOUT, this));
    }
    return rest;
  }
}
