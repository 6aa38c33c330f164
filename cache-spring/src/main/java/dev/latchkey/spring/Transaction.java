package dev.latchkey.spring;

import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/**
 * What one transaction has done to the caches, and what it has yet to do. The rules:
 *
 * <pre>
 *                          others see it            a rollback
 * a stored result or put   at once                  evicts it, unless another value replaced it
 * a held result            at the commit            drops it
 * a deferred put or evict  at the commit            drops it, and evicts an object that can be edited
 * </pre>
 *
 * <p>Only a {@link TransactionalCache} holds results and defers writes. A rollback to a savepoint
 * undoes stored and held results too, and turns deferred puts into evictions.
 *
 * <p>A transaction of a second database does not end the first one's, whose uncommitted rows it can
 * still read and write. So it passes all this on to that <i>enclosing</i> transaction.
 *
 * <p>An async method's result may come on any thread, so the state is guarded by the monitor. No
 * cache is written under it, since a write may wait for a key lock.
 */
final class Transaction {
  /** Whether spring-tx, which is optional, is there. Classes that need it are used only if so. */
  static final boolean SUPPORTED = isSupportedBy(Transaction.class.getClassLoader());

  /** How a transaction ended. */
  enum Outcome {
    COMMITTED,
    ROLLED_BACK,
    UNKNOWN
  }

  private final boolean readOnly;
  private final @Nullable Enlistment enclosing;

  private final Map<SpringCache, PendingChanges> changes = new LinkedHashMap<>();
  private final Map<SpringCache, ExposedKeys> exposed = new LinkedHashMap<>();
  private int savepointRollbacks;
  private @Nullable Outcome outcome;

  Transaction(boolean readOnly, @Nullable Transaction enclosing) {
    this.readOnly = readOnly;
    this.enclosing = enclosing != null && enclosing.mayChangeData() ? enclosing.join() : null;
  }

  static boolean isSupportedBy(@Nullable ClassLoader classLoader) {
    return ClassUtils.isPresent(
        "org.springframework.transaction.support.TransactionSynchronizationManager", classLoader);
  }

  /** Returns this thread's transaction, and follows it from now on; null if there is none. */
  static @Nullable Transaction current() {
    return SUPPORTED ? Synchronization.current() : null;
  }

  /** Returns null unless what this thread reads may be its transaction's uncommitted work. */
  static @Nullable Enlistment enlist() {
    Transaction current = current();
    return current != null && (current.mayChangeData() || CallScope.isWriting())
        ? current.join()
        : null;
  }

  synchronized Enlistment join() {
    return new Enlistment(this, savepointRollbacks, hasWrites() || CallScope.isWriting());
  }

  private boolean mayChangeData() {
    return !readOnly || enclosing != null || hasWrites();
  }

  /** Returns whether it has deferred an eviction or a put. */
  synchronized boolean hasWrites() {
    for (PendingChanges pending : changes.values()) {
      if (pending.hasWrites()) {
        return true;
      }
    }
    return enclosing != null && enclosing.transaction.hasWrites();
  }

  /** Returns whether it has outdated what the cache holds for the key. */
  synchronized boolean hides(SpringCache cache, Object key) {
    PendingChanges pending = changes.get(cache);
    return (pending != null && pending.hides(key))
        || (enclosing != null && enclosing.transaction.hides(cache, key));
  }

  /** Returns what it put or computed for the key, unless a write may have outdated that. */
  synchronized @Nullable Object valueOf(SpringCache cache, Object key) {
    PendingChanges pending = changes.get(cache);
    Object own = pending == null ? null : pending.valueOf(key);
    return own != null || enclosing == null || (pending != null && pending.hides(key))
        ? own
        : enclosing.transaction.valueOf(cache, key);
  }

  void rolledBackToSavepoint() {
    List<Runnable> steps = new ArrayList<>();
    synchronized (this) {
      savepointRollbacks++;
      changes.values().forEach(PendingChanges::distrustValues);
      exposed.values().forEach(keys -> keys.addUndoSteps(steps));
      exposed.clear();
    }
    runAll(steps);
  }

  /** Later calls do nothing. */
  void end(Outcome how) {
    List<Runnable> steps = new ArrayList<>();
    synchronized (this) {
      if (outcome != null) {
        return;
      }
      outcome = how;
      for (ExposedKeys keys : exposed.values()) {
        if (how != Outcome.COMMITTED) {
          keys.addUndoSteps(steps);
        } else if (enclosing != null) {
          steps.add(() -> keys.passTo(enclosing));
        }
      }
      changes.forEach((cache, pending) -> addSteps(cache, pending, how, steps));
      exposed.clear();
      changes.clear();
    }
    runAll(steps);
  }

  private void addSteps(
      SpringCache cache, PendingChanges pending, Outcome how, List<Runnable> steps) {
    if (how != Outcome.COMMITTED) {
      pending.distrustValues();
    }
    if (enclosing != null) {
      steps.add(() -> enclosing.defer(cache, pending::copyTo));
    }
    if (how == Outcome.ROLLED_BACK) {
      pending.addRollbackSteps(steps);
    } else {
      pending.addCommitSteps(steps, /* withValues= */ enclosing == null);
    }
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

  /**
   * The tie between a call and the transaction in which it began. Any thread may use it, also after
   * the transaction has ended.
   *
   * @param savepointRollbacks how many the transaction had seen by then
   * @param afterWrite whether it had evicted or put by then, or was in a method that will
   */
  record Enlistment(Transaction transaction, int savepointRollbacks, boolean afterWrite) {
    /** Returns whether the rows that the call saw may have been rolled back. */
    boolean isUndone() {
      synchronized (transaction) {
        return savepointRollbacks != transaction.savepointRollbacks
            || (transaction.outcome != null && transaction.outcome != Outcome.COMMITTED)
            || (transaction.enclosing != null && transaction.enclosing.isUndone());
      }
    }

    boolean isOpenOrUndone() {
      synchronized (transaction) {
        return transaction.outcome == null
            || isUndone()
            || (transaction.enclosing != null && transaction.enclosing.isOpenOrUndone());
      }
    }

    /** Has a rollback evict values that everyone can see. A null is a remembered absence. */
    void stored(SpringCache cache, Map<Object, @Nullable Object> values) {
      Collection<Object> evicted = List.of();
      Enlistment heir = null;
      synchronized (transaction) {
        if (isUndone()) {
          evicted = values.keySet();
        } else if (transaction.outcome == null) {
          evicted = transaction.exposed.computeIfAbsent(cache, ExposedKeys::new).add(values);
        } else {
          heir = transaction.enclosing;
        }
      }
      evicted.forEach(key -> cache.writeNow(key, null));
      if (heir != null) {
        heir.stored(cache, values);
      }
    }

    /** Adds to what the commit will do to a cache. Returns false if it is too late for that. */
    boolean defer(SpringCache cache, Consumer<PendingChanges> change) {
      synchronized (transaction) {
        if (transaction.outcome == null) {
          change.accept(transaction.changes.computeIfAbsent(cache, PendingChanges::new));
          return true;
        }
      }
      return transaction.enclosing != null && transaction.enclosing.defer(cache, change);
    }
  }
}
