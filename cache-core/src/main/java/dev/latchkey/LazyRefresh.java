package dev.latchkey;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Wait;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One call of {@link Lazy#refresh}, which opens when the call ends. Readers wait for this and not
 * for a build, since the call may first sit out an older build, or give up.
 */
final class LazyRefresh<T extends @Nullable Object> extends Latch implements WaitGraph.Blocker {
  private final Thread caller = Thread.currentThread();
  private final Supplier<? extends T> supplier;

  /** The build whose outcome is the call's. Published by opening the latch or entering a wait. */
  @Nullable LazyBuild<T> build;

  LazyRefresh(Supplier<? extends T> supplier) {
    this.supplier = supplier;
  }

  /** Waits for the end, or throws if that would close a cycle. */
  void awaitEnd(Wait wait) {
    WaitGraph.await(
        this, () -> await(wait, () -> describe() + ", refreshed by " + ThreadIds.describe(caller)));
  }

  @Override
  public @Nullable Thread worker() {
    return isOpen() ? null : caller;
  }

  @Override
  public boolean isPartOf(WaitGraph.Blocker work) {
    return work == build;
  }

  @Override
  public String describe() {
    return "Lazy(" + GiveUp.describe(supplier) + ")";
  }
}
