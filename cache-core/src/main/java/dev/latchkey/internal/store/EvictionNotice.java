package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.RemovalListener;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Postponed;
import dev.latchkey.internal.tasks.SparseLog;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * One call of the eviction listener. From the eviction until the listener returns, it is part of
 * the key's claim and keeps writes and loads of that key out. It runs under no lock: on the
 * evicting thread, or on one that needs the key sooner.
 *
 * <p>There is one way to wait for it: find it in the claim, let go of the segment and of any key
 * lock that was taken for this write, call {@link #await}, and start again. The listener may write
 * the key itself.
 */
public final class EvictionNotice<K, V> extends Deferred implements WaitGraph.Blocker {
  /** What a cache's notices share. */
  record Listener<K, V>(
      RemovalListener<? super K, ? super V> listener,
      Store<K, V> store,
      Leases<V> leases,
      SparseLog log) {}

  private final Listener<K, V> to;
  private final @Nullable Claim<K, V> claim;
  private final @Nullable K key;
  private final @Nullable V value;
  private final RemovalCause cause;
  private final AtomicReference<@Nullable Thread> thread = new AtomicReference<>();
  private final Latch ended = new Latch();

  /**
   * Another call for the key, whose listener has stored it again. Guarded by the segment's lock.
   */
  @Nullable EvictionNotice<K, V> earlier;

  /** The report to the removal listener, which follows. */
  final @Nullable Deferred removal;

  /** A key that was collected has no claim. */
  EvictionNotice(
      Listener<K, V> to,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      RemovalCause cause,
      @Nullable Deferred removal) {
    this.to = to;
    this.removal = removal;
    this.claim = claim;
    this.key = key;
    this.value = value;
    this.cause = cause;
  }

  /** Starts keeping the key's writers out. Needs the segment's lock, and never throws. */
  void post() {
    to.leases.retain(value);
    if (claim != null) {
      earlier = claim.notice;
      VarHandle.releaseFence(); // The graph of waits reads the claim's notice without the lock.

      claim.notice = this;
    }
  }

  /** Returns when the listener has, after calling it here if nobody has yet. */
  public void await(Deadline deadline) {
    call();
    if (!ended.isOpen()) {
      WaitGraph.await(this, () -> ended.await(deadline.remaining(), this::describe));
    }
  }

  /** Calls the listener here, unless somebody has. */
  public void call() {
    if (!thread.compareAndSet(null, Thread.currentThread())) {
      return;
    }
    try {
      WaitGraph.runNested("the eviction listener", () -> to.listener.onRemoval(key, value, cause));
    } catch (Throwable t) {
      to.log.warn("The eviction listener threw", t);
    } finally {
      end();
    }
  }

  @Override
  protected void run() {
    if (!Postponed.offer(this::call)) {
      call();
    }
  }

  private void end() {
    Deferred rest = null;
    try {
      rest = claim == null ? null : leave(claim);
    } finally {
      ended.open();
      Deferred.runAll(rest);
      to.leases.release(value);
    }
  }

  private @Nullable Deferred leave(Claim<K, V> of) {
    Segment<K, V> segment = to.store.lock(of.hash);
    if (of.notice == this) {
      of.notice = earlier;
    }
    for (EvictionNotice<K, V> each = of.notice; each != null; each = each.earlier) {
      each.earlier = each.earlier == this ? earlier : each.earlier;
    }
    try {
      segment.proceed(of);
    } catch (Throwable t) {
      to.store.unlock(segment);
      throw t;
    }
    return to.store.unlockQuietly(segment);
  }

  @Override
  public @Nullable Thread worker() {
    return ended.isOpen() ? null : thread.get();
  }

  @Override
  public String describe() {
    return "the eviction listener's call for " + key;
  }
}
