package dev.latchkey.benchmarks.locks;

import dev.latchkey.lock.ArrayLock;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.TasLock;
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.UpgradableLock;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/**
 * A plain number under a lock. A fork uses one kind, so the compiler inlines all of these calls.
 */
abstract class Counter {
  long count;

  abstract void increment();

  abstract long get();

  /** Returns a counter under the lock with this name. */
  static Counter under(String lock, int threads) {
    return switch (lock) {
      case "synchronized" -> new Synchronized();
      case "ReentrantLock" -> new Locked(new ReentrantLock());
      case "ReentrantLock(fair)" -> new Locked(new ReentrantLock(true));
      case "ReentrantReadWriteLock" -> new Locked(new ReentrantReadWriteLock());
      case "Mutex" -> new Locked(new Mutex());
      case "TasLock" -> new Locked(new TasLock());
      case "TtasLock" -> new Locked(new TtasLock());
      case "ArrayLock" -> new Locked(new ArrayLock(threads));
      case "UpgradableLock" -> new Locked(new UpgradableLock());
      default -> throw new IllegalArgumentException("No lock is called " + lock);
    };
  }

  private static final class Synchronized extends Counter {
    @Override
    synchronized void increment() {
      count++;
    }

    @Override
    synchronized long get() {
      return count;
    }
  }

  private static final class Locked extends Counter {
    private final Lock read;
    private final Lock write;

    Locked(Lock lock) {
      read = lock;
      write = lock;
    }

    Locked(ReadWriteLock lock) {
      read = lock.readLock();
      write = lock.writeLock();
    }

    @Override
    void increment() {
      write.lock();
      try {
        count++;
      } finally {
        write.unlock();
      }
    }

    @Override
    long get() {
      read.lock();
      try {
        return count;
      } finally {
        read.unlock();
      }
    }
  }
}
