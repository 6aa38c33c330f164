package dev.latchkey.spring;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * What one transaction has pending in all caches. It is made on first need, and is bound to the
 * transaction's thread, except while an inner transaction has suspended it.
 */
final class Transaction implements TransactionSynchronization {
  private static final Object RESOURCE = Transaction.class;

  private final Map<TransactionalCache, PendingChanges> changes = new LinkedHashMap<>();
  private final Map<SpringCache, ExposedKeys> exposed = new LinkedHashMap<>();
  private boolean finished;

  private Transaction() {}

  static boolean isActive() {
    return TransactionSynchronizationManager.isActualTransactionActive()
        && TransactionSynchronizationManager.isSynchronizationActive();
  }

  /** Returns whether what this thread reads may be its transaction's own, uncommitted work. */
  static boolean mayChangeData() {
    return isActive()
        && (!TransactionSynchronizationManager.isCurrentTransactionReadOnly() || changesData());
  }

  /** Returns whether this thread's transaction has evicted or put, or is about to. */
  static boolean changesData() {
    if (!isActive()) {
      return false;
    }
    Transaction bound = bound();
    return Interceptor.insideWritingMethod()
        || (bound != null && bound.changes.values().stream().anyMatch(PendingChanges::hasWrites));
  }

  static @Nullable PendingChanges changesSoFar(TransactionalCache cache) {
    Transaction bound = bound();
    return bound == null ? null : bound.changes.get(cache);
  }

  /** Needs an {@linkplain #isActive active} transaction. */
  static PendingChanges changesTo(TransactionalCache cache) {
    return current().changes.computeIfAbsent(cache, PendingChanges::new);
  }

  /** Has a rollback evict the key, if what this thread stores there may be uncommitted. */
  static void evictUnlessCommitted(SpringCache cache, Object key) {
    if (mayChangeData()) {
      current().exposed.computeIfAbsent(cache, ExposedKeys::new).add(key);
    }
  }

  private static Transaction current() {
    Transaction bound = bound();
    if (bound == null) {
      bound = new Transaction();
      TransactionSynchronizationManager.registerSynchronization(bound);
      bound.resume();
    }
    return bound;
  }

  private static @Nullable Transaction bound() {
    return (Transaction) TransactionSynchronizationManager.getResource(RESOURCE);
  }

  /** The application's own after-commit work should find the cache up to date. */
  @Override
  public int getOrder() {
    return Ordered.HIGHEST_PRECEDENCE;
  }

  @Override
  public void suspend() {
    if (bound() == this) {
      TransactionSynchronizationManager.unbindResource(RESOURCE);
    }
  }

  @Override
  public void resume() {
    if (!finished && bound() == null) {
      TransactionSynchronizationManager.bindResource(RESOURCE, this);
    }
  }

  @Override
  public void savepointRollback(Object savepoint) {
    changes.values().forEach(PendingChanges::distrustValues);
    exposed.values().forEach(ExposedKeys::evict);
  }

  /** Under JTA the later callbacks may come on another thread, too late to unbind from this one. */
  @Override
  public void beforeCompletion() {
    suspend();
  }

  @Override
  public void afterCommit() {
    afterCompletion(STATUS_COMMITTED);
  }

  /** An object made by another after-commit callback, or behind one that threw, gets only this. */
  @Override
  public void afterCompletion(int status) {
    suspend();
    if (finished) {
      return;
    }
    finished = true;
    List<Runnable> steps = new ArrayList<>();
    if (status != STATUS_COMMITTED) {
      exposed.values().forEach(keys -> steps.add(keys::evict));
    }
    for (PendingChanges pending : changes.values()) {
      if (status != STATUS_COMMITTED) {
        pending.distrustValues();
      }
      if (status != STATUS_ROLLED_BACK) {
        pending.addCommitSteps(steps);
      }
    }
    runAll(steps);
  }

  /** A put that fails, in a weigher say, must not cost the evictions behind it. */
  private static void runAll(List<Runnable> steps) {
    RuntimeException first = null;
    for (Runnable step : steps) {
      try {
        step.run();
      } catch (RuntimeException e) {
        first = first == null ? e : first;
      }
    }
    if (first != null) {
      throw first;
    }
  }
}
