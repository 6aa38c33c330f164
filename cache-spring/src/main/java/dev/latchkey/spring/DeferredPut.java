package dev.latchkey.spring;

import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Keeps a put a fill although a decorator, such as Spring's transaction-aware one, makes it only
 * after the commit. Callbacks of equal order run as they were registered, so one registered before
 * the decorator's and one after it enclose exactly that put.
 */
final class DeferredPut {
  private DeferredPut() {}

  /** Returns false if there is no transaction for which a put could wait. */
  static boolean open(Misses misses) {
    if (!TransactionSynchronizationManager.isSynchronizationActive()) {
      return false;
    }
    TransactionSynchronizationManager.registerSynchronization(
        new TransactionSynchronization() {
          @Override
          public void afterCommit() {
            Misses.setCurrent(misses);
          }

          /** The closing callback is skipped if the put throws. */
          @Override
          public void afterCompletion(int status) {
            Misses.setCurrent(null);
          }
        });
    return true;
  }

  static void close(Misses misses) {
    TransactionSynchronizationManager.registerSynchronization(
        new TransactionSynchronization() {
          @Override
          public void afterCommit() {
            Misses.setCurrent(null);
          }

          @Override
          public void afterCompletion(int status) {
            misses.abandon();
          }
        });
  }
}
