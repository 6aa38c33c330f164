package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;

/** Makes pools whose threads are daemons, start on first need and end when idle. */
final class Pools {
  private static final long IDLE_SECONDS = 2;

  private Pools() {}

  static ThreadPoolExecutor of(
      String name, int threads, BlockingQueue<Runnable> queue, ClassLoader classLoader) {
    ThreadFactory factory =
        task -> {
          Thread thread = new Thread(null, task, "latchkey-" + name, 0, false);
          thread.setDaemon(true);
          thread.setContextClassLoader(classLoader);
          return thread;
        };
    return new ThreadPoolExecutor(0, threads, IDLE_SECONDS, SECONDS, queue, factory);
  }
}
