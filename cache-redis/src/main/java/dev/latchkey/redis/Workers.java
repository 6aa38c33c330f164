package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.lettuce.core.AbstractRedisClient;
import java.io.IOException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;

/** The daemon threads that drive a {@link Protocol}, and its connection to Redis. */
final class Workers {
  /** How long starting and stopping wait for a Redis that does not answer. */
  private static final long PATIENCE_SECONDS = 3;

  private static final long FIRST_RETRY_NANOS = MILLISECONDS.toNanos(20);
  private static final long NEVER = Long.MAX_VALUE;

  private final Protocol protocol;
  private final Settings settings;
  private final Supplier<? extends AbstractRedisClient> client;
  private final CountDownLatch firstOutcome = new CountDownLatch(1);
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final Thread sending = daemon("sender", this::send);
  private final Bell watchdog = new Bell();

  /** For calls that may block for long: connecting, and all that the watchdog wants done. */
  private final ExecutorService helpers =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          PATIENCE_SECONDS,
          SECONDS,
          new SynchronousQueue<>(),
          task -> daemon("helper", task));

  /** When the present session subscribed. Written only by the sending thread. */
  private volatile long subscribedAt = NEVER;

  // Confined to the sending thread.
  private boolean connectedBefore;
  private boolean outageReported;
  private long retryNanos = FIRST_RETRY_NANOS;

  Workers(Protocol protocol, Supplier<? extends AbstractRedisClient> client) {
    this.protocol = protocol;
    this.settings = protocol.settings;
    this.client = client;
  }

  /** Starts the threads, and waits briefly for the first connection to work or fail. */
  void start() {
    sending.start();
    daemon("receiver", () -> repeat(protocol.receiver.bell, this::receive)).start();
    daemon("watchdog", () -> repeat(watchdog, () -> protocol.watch(helpers))).start();
    try {
      firstOutcome.await(PATIENCE_SECONDS, SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Lets the sender say goodbye, if it can do so briefly, and ends the threads. */
  void stop() {
    stopping.countDown();
    protocol.sender.bell.ring();
    protocol.receiver.bell.ring();
    watchdog.ring();
    try {
      SECONDS.timedJoin(sending, PATIENCE_SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    sending.interrupt();
  }

  /** Returns whether a heartbeat has lately made the round trip on the present session. */
  boolean isConnected() {
    long echoedAt = protocol.receiver.echoedAt();
    return echoedAt >= subscribedAt && protocol.now() - echoedAt < settings.replyTimeout();
  }

  private boolean isStopping() {
    return stopping.getCount() == 0;
  }

  private void receive() {
    protocol.receiver.step();
    if (firstOutcome.getCount() > 0 && isConnected()) {
      firstOutcome.countDown();
    }
  }

  private void repeat(Bell bell, Runnable step) {
    var failure = new Log.Once();
    while (!isStopping()) {
      try {
        step.run();
        bell.await(settings.checkInterval());
      } catch (InterruptedException ignored) {
        // A removal listener or a codec set the flag. Only stop() ends this thread.
      } catch (Throwable t) {
        failure.warn(Thread.currentThread().getName() + " failed, and carries on.", t);
        LockSupport.parkNanos(settings.checkInterval());
      }
    }
  }

  private void send() {
    while (!isStopping()) {
      try (var session = new Session(protocol)) {
        session.open(client.get(), helpers);
        use(session);
      } catch (Throwable t) {
        subscribedAt = NEVER;
        firstOutcome.countDown();
        report(t);
        pause();
      }
    }
  }

  private void use(Session session) throws IOException, InterruptedException {
    subscribedAt = protocol.now();
    Sender sender = protocol.sender;
    sender.beatSoon();
    sender.flush(session);
    noteConnection();
    while (!isStopping()) {
      sender.bell.await(sender.nanosToNextHeartbeat());
      session.check();
      sender.flush(session);
      if (protocol.now() - subscribedAt > settings.bound()) {
        // Only now, or a server that accepts and then drops us would be hammered.
        retryNanos = FIRST_RETRY_NANOS;
      }
    }
    sender.leave(session);
  }

  private void noteConnection() {
    if (connectedBefore) {
      protocol.counters.reconnects.increment();
    }
    connectedBefore = true;
    outageReported = false;
    Log.info("Exchanging invalidations through Redis, on " + settings.channel() + ".");
  }

  private void report(Throwable failure) {
    if (!outageReported && !isStopping()) {
      outageReported = true;
      boolean expected = failure instanceof IOException;
      Log.warn(
          "Cannot exchange invalidations on %s, and will keep trying: %s"
              .formatted(settings.channel(), expected ? explain(failure) : failure),
          expected ? null : failure);
    }
  }

  /** Adds the root cause, which is where a wrong password or certificate is named. */
  private static String explain(Throwable failure) {
    Throwable root = failure;
    for (int depth = 0; depth < 10 && root.getCause() != null; depth++) {
      root = root.getCause();
    }
    String summary = String.valueOf(failure.getMessage());
    String detail = root.getMessage();
    return detail == null || summary.contains(detail) ? summary : summary + " (" + detail + ")";
  }

  private void pause() {
    long longest = Math.min(settings.heartbeatInterval(), SECONDS.toNanos(5));
    long nanos = Math.min(retryNanos, longest);
    retryNanos = 2 * nanos;
    try {
      // At random, so that a fleet does not return to a restarted server in step.
      stopping.await(ThreadLocalRandom.current().nextLong(nanos / 2, nanos), NANOSECONDS);
    } catch (InterruptedException ignored) {
      // The caller's loop looks at whether stop() did it.
    }
  }

  private static Thread daemon(String role, Runnable task) {
    var thread = new Thread(null, task, "latchkey-redis-" + role, 0, false);
    thread.setDaemon(true);
    return thread;
  }
}
