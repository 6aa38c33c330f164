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

  @Override
  void repeatAfterDeferred(Runnable removal) {
    if (inTransaction()) {
      defer(removal, removal);
    }
  }

  private static boolean inTransaction() {
    return TransactionSynchronizationManager.isSynchronizationActive()
        && TransactionSynchronizationManager.isActualTransactionActive();
  }

  private static void defer(Runnable ifCommitted, Runnable ifUnknown) {
    if (inTransaction()) {
      TransactionSynchronizationManager.registerSynchronization(
          new Deferred(ifCommitted, ifUnknown));
    } else {
      ifCommitted.run();
    }
  }

  /** Used by the transaction's thread only. */
  private static final class Deferred implements TransactionSynchronization {
    private Runnable ifCommitted;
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

    /** The row behind a put may be among what is undone, so the put becomes an eviction. */
    @Override
    public void savepointRollback(Object savepoint) {
      ifCommitted = ifUnknown;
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
