package dev.latchkey.spring;

import dev.latchkey.spring.Transaction.Outcome;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.core.Ordered;
import org.springframework.core.PriorityOrdered;
import org.springframework.transaction.TransactionExecution;
import org.springframework.transaction.TransactionExecutionListener;
import org.springframework.transaction.support.AbstractPlatformTransactionManager;
import org.springframework.transaction.support.ResourceHolderSupport;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Ties a {@link Transaction} to Spring's. A thread's synchronizations form a stack, on which all
 * but the innermost are suspended. This class needs spring-tx.
 */
final class Synchronization implements TransactionSynchronization {
  private static final ThreadLocal<@Nullable Synchronization> INNERMOST = new ThreadLocal<>();

  private final Transaction transaction;
  private final @Nullable Synchronization outer;

  /** The connections and the like that it had when it was suspended; null while it is not. */
  private @Nullable Map<Object, Object> suspendedWith;

  private boolean completing;
  private @Nullable LastCallback lastCallback;

  /** Under JTA the last callback may come on another thread, which cannot unbind this one. */
  private volatile boolean ended;

  private Synchronization(@Nullable Synchronization outer) {
    this.outer = outer;
    transaction =
        new Transaction(
            TransactionSynchronizationManager.isCurrentTransactionReadOnly(), reachable(outer));
  }

  /** As {@link Transaction#current}. */
  static @Nullable Transaction current() {
    Synchronization innermost = innermost();
    boolean suspended = innermost == null || innermost.suspendedWith != null;
    if (!TransactionSynchronizationManager.isActualTransactionActive()
        || !TransactionSynchronizationManager.isSynchronizationActive()) {
      return suspended ? reachable(innermost) : null;
    }
    if (innermost == null || suspended) {
      innermost = new Synchronization(innermost);
      TransactionSynchronizationManager.registerSynchronization(innermost);
      INNERMOST.set(innermost);
    }
    return innermost.transaction;
  }

  /** Returns the transaction whose changes this thread sees, without starting to follow one. */
  static @Nullable Transaction visible() {
    return reachable(innermost());
  }

  private static @Nullable Synchronization innermost() {
    Synchronization innermost = INNERMOST.get();
    while (innermost != null && innermost.hasLeftThread()) {
      innermost = innermost.outer;
      INNERMOST.set(innermost);
    }
    return innermost;
  }

  /** It stays for the commit's own flush, but JTA may let the thread go before the outcome. */
  private boolean hasLeftThread() {
    return ended
        || (completing
            && suspendedWith == null
            && !(TransactionSynchronizationManager.isSynchronizationActive()
                && TransactionSynchronizationManager.getSynchronizations().contains(this)));
  }

  /**
   * Returns the innermost transaction whose connection the thread can use. A new transaction
   * suspends every synchronization, but unbinds only the resources of its own database.
   */
  private static @Nullable Transaction reachable(@Nullable Synchronization from) {
    for (Synchronization one = from; one != null; one = one.outer) {
      Map<Object, Object> resources = one.suspendedWith;
      if (!one.ended && (resources == null || isAnyBound(resources))) {
        return one.transaction;
      }
    }
    return null;
  }

  private static boolean isAnyBound(Map<Object, Object> resources) {
    return resources.entrySet().stream()
        .anyMatch(
            own -> TransactionSynchronizationManager.getResource(own.getKey()) == own.getValue());
  }

  /** The application's own after-commit work should find the cache up to date. */
  @Override
  public int getOrder() {
    return Ordered.HIGHEST_PRECEDENCE;
  }

  @Override
  public void suspend() {
    Map<Object, Object> own = new HashMap<>(TransactionSynchronizationManager.getResourceMap());
    own.values()
        .removeIf(
            resource ->
                !(resource instanceof ResourceHolderSupport holder
                    && holder.isSynchronizedWithTransaction()));
    for (Synchronization one = outer; one != null; one = one.outer) {
      if (one.suspendedWith != null) {
        own.entrySet().removeAll(one.suspendedWith.entrySet());
      }
    }
    suspendedWith = own;
  }

  @Override
  public void resume() {
    suspendedWith = null;
  }

  @Override
  public void savepointRollback(Object savepoint) {
    CallScope.noteRollback();
    transaction.rolledBackToSavepoint();
  }

  /** Spring stops at an after-commit callback that throws, so a failure waits for the others. */
  @Override
  public void beforeCompletion() {
    completing = true;
    if (transaction.hasWrites() && TransactionSynchronizationManager.isSynchronizationActive()) {
      lastCallback = new LastCallback();
      TransactionSynchronizationManager.registerSynchronization(lastCallback);
    }
  }

  @Override
  public void afterCommit() {
    try {
      afterCompletion(STATUS_COMMITTED);
    } catch (RuntimeException e) {
      if (lastCallback == null) {
        throw e;
      }
      lastCallback.failure = e;
    }
  }

  private static final class LastCallback implements TransactionSynchronization {
    @Nullable RuntimeException failure;

    @Override
    public void afterCommit() {
      if (failure != null) {
        throw failure;
      }
    }
  }

  /** An object made by another after-commit callback, or behind one that threw, gets only this. */
  @Override
  public void afterCompletion(int status) {
    ended = true;
    if (status != STATUS_COMMITTED) {
      CallScope.noteRollback();
    }
    var unused = innermost();
    transaction.end(
        switch (status) {
          case STATUS_COMMITTED -> Outcome.COMMITTED;
          case STATUS_ROLLED_BACK -> Outcome.ROLLED_BACK;
          default -> Outcome.UNKNOWN;
        });
  }

  /**
   * Follows the transactions of the application's managers from their start. Once a second database
   * has suspended one, it is too late to ask for its outcome.
   */
  static final class Installer
      implements BeanPostProcessor, PriorityOrdered, TransactionExecutionListener {
    @Override
    public Object postProcessBeforeInitialization(Object bean, String name) {
      if (bean instanceof AbstractPlatformTransactionManager manager
          && manager.getTransactionExecutionListeners() != null) { // A mock has none.
        var listeners = new ArrayList<>(manager.getTransactionExecutionListeners());
        listeners.add(this);
        manager.setTransactionExecutionListeners(listeners);
      }
      return bean;
    }

    @Override
    public void afterBegin(TransactionExecution transaction, @Nullable Throwable failure) {
      if (failure == null && !transaction.isReadOnly()) {
        var unused = current();
      }
    }

    @Override
    public int getOrder() {
      return LOWEST_PRECEDENCE;
    }
  }
}
