package dev.latchkey.internal.loading;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Reaper;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A future that somebody has stored, as its key's load. Its writer counts as a caller for good. */
final class StoredLoad<K, V> extends Load<K, V> {
  private final CompletableFuture<? extends V> future;

  /** False if {@code computeIfAbsent} stored it, which is a load in all but name. */
  private final boolean isWrite;

  /** Lets go of what it has inherited. */
  private @Nullable Deferred inherited;

  StoredLoad(
      LoadContext<K, V> context,
      Claim<K, V> claim,
      K key,
      CompletableFuture<? extends V> future,
      boolean isWrite) {
    super(context, claim, key, null, null);
    this.future = future;
    this.isWrite = isWrite;
  }

  /**
   * Attaches it as RUNNING, and returns the job that is to follow its future. The key is locked.
   *
   * @param lockedAt what {@link Invalidations} said then, since the future may derive from a value
   */
  Job<K, V> begin(Segment<K, V> segment, long lockedAt, long now) {
    open(segment, null);
    callers().count++;
    since = lockedAt;
    claim.attach(this);
    markRunning(now);
    Job<K, V> job = new Job<>(this);
    assign(segment, job);
    return job;
  }

  /** Returns the future's value if it has one that is not beaten. Needs the lock not to be held. */
  @Override
  public @Nullable V arrived() {
    // No value appears to the holder of the key's lock, until it loads or writes the key itself;
    // nor before the eviction listener has returned.
    V value = claim.isLockedByMe() || claim.hasNotice() ? null : Futures.valueNow(future);
    // In this order: if it is attached after the value came, the value was the key's by then.
    return value != null && !isInvalidated(value) && claim.load() == this ? value : null;
  }

  /** Keeps the result of a load that it has beaten open, as {@link #retainPrevious} does. */
  void inherit(V loaded) {
    if (!isDone()) {
      Leases<V> leases = context.leases;
      Reaper.Watch watch = Reaper.watch(this, () -> leases.release(loaded));
      leases.retain(loaded);
      inherited =
          Deferred.join(
              inherited, Deferred.of(() -> leases.release(watch.cancel(this) ? loaded : null)));
    }
  }

  @Override
  void releasePrevious(Segment<K, V> segment) {
    super.releasePrevious(segment);
    segment.defer(inherited);
    inherited = null;
  }

  /** Stores the future's value if it has one, also past this thread's own key lock. */
  void catchUpForWrite() {
    if (future.isDone()) {
      context.store.checkStack();
      Segment<K, V> segment = context.store.lock(hash());
      permit(segment);
      context.store.unlock(segment);
      catchUp();
    }
  }

  @Override
  boolean asksTheSource() {
    return !isWrite;
  }

  private boolean isInvalidated(V value) {
    if (since == context.invalidations.sequence()) {
      return false;
    }
    context.store.checkStack();
    Set<String> tags = context.entries.tags(key(), value);
    Segment<K, V> segment = context.store.lock(hash());
    try {
      return context.invalidations.beatsLoad(since, tags);
    } finally {
      segment.unlock();
    }
  }

  /** Its writer sees the future's own failure, but not that of storing its value. */
  @Override
  boolean mayGoUnseen(boolean ownFault, long now) {
    return ownFault;
  }
}
