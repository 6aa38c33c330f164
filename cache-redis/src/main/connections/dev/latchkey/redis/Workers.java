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
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The daemon threads that drive a {@link Protocol}, and its connection to Redis. */
final class Workers {
  /** How long starting and stopping wait for a Redis that does not answer. */
  private static final long PATIENCE_SECONDS = 3;

  /** How long starting waits for the peers' greetings, and stopping for a last server check. */
  private static final long BRIEFLY_NANOS = MILLISECONDS.toNanos(500);

  private static final long FIRST_RETRY_NANOS = MILLISECONDS.toNanos(20);
  private static final long NEVER = Long.MAX_VALUE;

  private final Protocol protocol;
  private final Settings settings;
  private final Deployment deployment;
  private final CountDownLatch firstOutcome = new CountDownLatch(1);
  private final CountDownLatch greeted = new CountDownLatch(1);
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final Thread sending = daemon("sender", this::send);
  private final WakeUp watchdog = new WakeUp();

  /** For calls that may block for long: server checks, and all that the watchdog wants done. */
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

  /** The session that works, if any. Written only by the sending thread. */
  private volatile @Nullable Session session;

  // Confined to the sending thread.
  private @Nullable Session lastSubscribed;
  private boolean connectedBefore;
  private boolean outageReported;
  private long retryNanos = FIRST_RETRY_NANOS;

  Workers(Protocol protocol, Supplier<? extends AbstractRedisClient> client) {
    this.protocol = protocol;
    this.settings = protocol.settings;
    this.deployment = new Deployment(client, settings, helpers);
  }

  /**
   * Starts the threads, and waits briefly for the first connection to work or fail. It also waits
   * to meet the peers, since meeting one that has made changes clears whatever is linked by then.
   */
  void start() {
    Receiver receiver = protocol.receiver;
    sending.start();
    daemon("receiver", () -> repeat(receiver.wakeUp, this::receive, receiver::nanosToNextStep))
        .start();
    daemon("watchdog", () -> repeat(watchdog, this::watch, settings::checkInterval)).start();
    try {
      if (firstOutcome.await(PATIENCE_SECONDS, SECONDS) && isConnected()) {
        greeted.await(BRIEFLY_NANOS, NANOSECONDS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Lets the sender say goodbye, if it can do so briefly, and ends the threads. */
  void stop() {
    stopping.countDown();
    protocol.sender.wakeUp.signal();
    protocol.receiver.wakeUp.signal();
    watchdog.signal();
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
    return echoedAt >= subscribedAt && protocol.now() - echoedAt < settings.silentAfter();
  }

  /** Returns the session that works, if any. Each reconnection makes a new one. */
  @Nullable Session session() {
    return session;
  }

  private boolean isStopping() {
    return stopping.getCount() == 0;
  }

  private void receive() {
    protocol.receiver.step();
    Session present = session;
    if (greeted.getCount() > 0 && present != null && isConnected()) {
      firstOutcome.countDown();
      if (protocol.receiver.peerIds().size() + 1 >= present.listeners()) {
        greeted.countDown();
      }
    }
  }

  private void watch() {
    protocol.watch(helpers);
  }

  private void repeat(WakeUp wakeUp, Runnable step, LongSupplier pause) {
    var failure = new Log.Once();
    while (!isStopping()) {
      try {
        step.run();
        wakeUp.await(pause.getAsLong());
      } catch (InterruptedException ignored) {
        // A removal listener or a codec set the flag. Only stop() ends this thread.
      } catch (Throwable t) {
        failure.warn(Thread.currentThread().getName() + " failed, and carries on.", t);
        LockSupport.parkNanos(settings.checkInterval());
      }
    }
  }

  private void send() {
    boolean left = false;
    while (!isStopping()) {
      try {
        use(subscribe());
        left = true;
      } catch (Throwable t) {
        endSession();
        firstOutcome.countDown();
        report(t);
        pause();
      }
    }
    if (!left && connectedBefore) {
      leaveOnNewSession();
    }
    endSession();
    closeLastSubscribed();
    try {
      Replies.awaitQuietly(deployment.close(), BRIEFLY_NANOS);
    } catch (InterruptedException ignored) {
      // This thread ends either way.
    }
  }

  private void leaveOnNewSession() {
    try {
      Session last = subscribe();
      protocol.sender.arrive(last);
      protocol.sender.leave(last);
    } catch (IOException | InterruptedException | RuntimeException e) {
      // The others answer our silence by clearing.
    }
  }

  private Session subscribe() throws IOException, InterruptedException {
    Deployment.Found found = deployment.find();
    Session next = null;
    try {
      next = new Session(protocol, found);
      next.open();
    } catch (Throwable t) {
      found.connection().close();
      if (next != null) {
        next.close();
      }
      throw t;
    }
    closeLastSubscribed();
    lastSubscribed = next;
    return next;
  }

  private void closeLastSubscribed() {
    if (lastSubscribed != null) {
      lastSubscribed.close();
    }
  }

  private void endSession() {
    subscribedAt = NEVER;
    session = null;
    if (lastSubscribed != null) {
      lastSubscribed.end("The session has failed");
    }
  }

  /** Sends until it is time to stop, and then says goodbye. */
  private void use(Session current) throws IOException, InterruptedException {
    subscribedAt = protocol.now();
    Sender sender = protocol.sender;
    sender.arrive(current);
    session = current;
    protocol.receiver.wakeUp.signal();
    noteConnection(current);
    var serverCheck = new ServerCheck(protocol, deployment, current, helpers);
    while (!isStopping()) {
      long untilChore = Math.min(serverCheck.startIfDue(), current.keepAlive());
      sender.wakeUp.await(Math.min(sender.nanosToNextHeartbeat(), untilChore));
      current.check();
      sender.flush(current);
      if (protocol.now() - subscribedAt > settings.bound()) {
        // Only now, or a server that accepts and then drops us would be hammered.
        retryNanos = FIRST_RETRY_NANOS;
      }
    }
    // Instances on a new primary would never learn of what we last said to the old one.
    serverCheck.finish(2 * BRIEFLY_NANOS);
    current.check();
    sender.leave(current);
  }

  private void noteConnection(Session current) {
    if (connectedBefore) {
      protocol.counters.reconnects.increment();
    }
    connectedBefore = true;
    outageReported = false;
    Log.info(
        "Exchanging invalidations on %s, through Redis at %s."
            .formatted(settings.channel(), current.server().name()));
  }

  private void report(Throwable failure) {
    if (!outageReported && !isStopping()) {
      outageReported = true;
      boolean expected = failure instanceof IOException;
      Log.warn(
          "Cannot exchange invalidations on %s, and will keep trying: %s"
              .formatted(settings.channel(), expected ? Log.explain(failure) : failure),
          expected ? null : failure);
    }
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

  static Thread daemon(String role, Runnable task) {
    var thread = new Thread(null, task, "latchkey-redis-" + role, 0, false);
    thread.setDaemon(true);
    return thread;
  }
}
