package dev.latchkey.spring;

import dev.latchkey.Cache;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Holds back the writes of a transaction until it has committed, in their order. Puts wait along
 * with evictions, or an eviction would undo a put that came after it.
 */
final class AfterCommitWriter extends Writer {
  @Override
  void write(Cache<Object, Object> cache, Object key, @Nullable Object value) {
    defer(() -> super.write(cache, key, value), () -> super.write(cache, key, null));
  }

  @Override
  void clear(Cache<Object, Object> cache) {
    Runnable clear = () -> super.clear(cache);
    defer(clear, clear);
  }

  private static void defer(Runnable ifCommitted, Runnable ifUnknown) {
    if (TransactionSynchronizationManager.isSynchronizationActive()
        && TransactionSynchronizationManager.isActualTransactionActive()) {
      TransactionSynchronizationManager.registerSynchronization(
          new Deferred(ifCommitted, ifUnknown));
    } else {
      ifCommitted.run();
    }
  }

  /** Used by the transaction's thread only. */
  private static final class Deferred implements TransactionSynchronization {
    private final Runnable ifCommitted;
    private final Runnable ifUnknown;
    private boolean done;

    Deferred(Runnable ifCommitted, Runnable ifUnknown) {
      this.ifCommitted = ifCommitted;
      this.ifUnknown = ifUnknown;
    }

    /** The application's own after-commit work should find the cache up to date. */
    @Override
    public int getOrder() {
      return Ordered.HIGHEST_PRECEDENCE;
    }

    @Override
    public void afterCommit() {
      done = true;
      ifCommitted.run();
    }

    /** A write made by another after-commit callback, or behind one that threw, gets only this. */
    @Override
    public void afterCompletion(int status) {
      if (status == STATUS_COMMITTED && !done) {
        ifCommitted.run();
      } else if (status == STATUS_UNKNOWN) {
        ifUnknown.run();
      }
    }
  }
}
