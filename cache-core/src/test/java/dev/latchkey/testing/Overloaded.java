package dev.latchkey.testing;

import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionHandler;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** A pool whose one thread is busy and whose queue is full, until it is told to recover. */
public final class Overloaded extends ThreadPoolExecutor {
  private static final int QUEUE = 256;

  private final Semaphore relief = new Semaphore(0);

  public Overloaded(RejectedExecutionHandler policy) {
    super(1, 1, 0, TimeUnit.SECONDS, new ArrayBlockingQueue<>(QUEUE), policy);
    execute(relief::acquireUninterruptibly);
    while (getQueue().offer(() -> {})) {}
  }

  /** Returns once the pool is idle. */
  public void recover() {
    relief.release();
    Call.until(() -> getCompletedTaskCount() > QUEUE);
  }

  /** Ends the pool's thread. */
  public void end() {
    relief.release();
    shutdown();
  }
}
