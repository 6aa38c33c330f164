package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MICROSECONDS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What an instance's shared caches have in common: one connection and one thread, neither of which
 * exists until a cache is shared. The thread keeps time, renews turns and sends removals. It runs
 * no codec, loader or listener, and never waits for Redis.
 *
 * <p>The connection goes to the server that carries the instance's messages, and moves with them. A
 * later connection may lead to a replica or a restarted server that has lost removals. So it begins
 * by clearing the shared level, unless its server has kept our subscription all along. A server
 * that has refused writes is cleared too, as whoever wanted a removal may have left since.
 */
final class Sharing {
  private static final long RETRY_NANOS = MILLISECONDS.toNanos(250);

  /** How long sharing a first cache waits for the connection. */
  private static final long START_NANOS = SECONDS.toNanos(3);

  /** So an instance polls about 2,000 times a second at most, with up to 4,000 waiting lookups. */
  private static final long NANOS_PER_POLL = MICROSECONDS.toNanos(500);

  /** Below the time for which a turn's note that it had nothing to share is kept. */
  private static final long LONGEST_SPREAD = SECONDS.toNanos(2);

  private static final long NEVER = Long.MIN_VALUE;

  final Settings link;
  final SharedSettings settings;
  final SharedCounters counters;

  private final Protocol protocol;
  private final Supplier<@Nullable Session> sessions;
  private final SparseLog failures;
  private final List<SharedCache<?, ?>> caches = new CopyOnWriteArrayList<>();
  private final AtomicInteger pendingPolls = new AtomicInteger();
  private final AtomicBoolean started = new AtomicBoolean();
  private final CompletableFuture<@Nullable Void> firstAttempt = new CompletableFuture<>();
  private final ScheduledThreadPoolExecutor thread =
      new ScheduledThreadPoolExecutor(1, task -> Workers.daemon("sharing", task));

  // Written only by the sharing thread, which breaks the connection before it changes the session.
  private volatile @Nullable ScriptConnection connection;
  private volatile @Nullable Session sessionInUse;

  /** Written before the caches are visited, so one that is added meanwhile is not missed. */
  private volatile long clearedAt = NEVER;

  /** A new connection, and whether its server is known to be that of the one before. */
  private record Opened(ScriptConnection connection, boolean sameServer) {}

  // Confined to the sharing thread.
  private @Nullable CompletableFuture<Opened> attempt;

  /** The session of the last connection, unless that left a clear to be done. */
  private @Nullable Session lastSession;

  private long attemptedAt;
  private boolean connectedBefore;
  private Set<String> primaries = Set.of();

  Sharing(Protocol protocol, SharedSettings settings, Supplier<@Nullable Session> sessions) {
    this.protocol = protocol;
    this.link = protocol.settings;
    this.counters = protocol.counters.shared;
    this.settings = settings;
    this.sessions = sessions;
    this.failures = new SparseLog(protocol::now);
    thread.setRemoveOnCancelPolicy(true);
  }

  long now() {
    return protocol.now();
  }

  boolean isSuspended() {
    return protocol.isSuspended();
  }

  /** Never returns one to a server that the messages have left, where removals do not arrive. */
  @Nullable ScriptConnection openConnection() {
    ScriptConnection present = connection;
    return present != null && sessionInUse == sessions.get() && !present.isBroken()
        ? present
        : null;
  }

  /** Returns the open connection if loads may ask it. */
  @Nullable ScriptConnection readyConnection() {
    ScriptConnection open = openConnection();
    return open != null && open.isReady() ? open : null;
  }

  /** Returns whether the server refuses writes, so that no instance reads values from it. */
  boolean isRefused() {
    ScriptConnection open = openConnection();
    return open != null && open.isRefusing();
  }

  boolean isAnyTurnHeldBy(Thread thread) {
    return caches.stream().anyMatch(cache -> cache.turns.isAnyHeldBy(thread));
  }

  /** Takes on a cache, until it has finished. */
  void add(SharedCache<?, ?> cache) {
    for (SharedCache<?, ?> earlier : caches) {
      if (earlier.name.equals(cache.name) && earlier.isClosed() && !earlier.remover.isIdle()) {
        cache.remover.remove(new Message.All()); // It knows nothing of what is still to be removed.
      }
    }
    caches.add(cache);
    long cleared = clearedAt;
    if (cleared != NEVER && now() - cleared <= cache.lifetime().toNanos()) {
      cache.remover.remove(new Message.All());
    }
    if (!started.getAndSet(true) && !protocol.isClosed()) {
      var unused = thread.scheduleWithFixedDelay(this::tick, 0, settings.tick(), NANOSECONDS);
    }
  }

  /** Waits briefly for the first connection, so that the first loads find what Redis has. */
  void awaitStart() {
    if (sessions.get() != null) {
      await(firstAttempt, START_NANOS);
      firstAttempt.complete(null);
    }
  }

  /** Runs a task on the sharing thread after a delay, or here and now if that has stopped. */
  Timer schedule(long nanos, Runnable task) {
    try {
      Future<?> scheduled = thread.schedule(task, nanos, NANOSECONDS);
      return () -> scheduled.cancel(false);
    } catch (RejectedExecutionException stopped) {
      task.run();
      return () -> {};
    }
  }

  /** As {@link #schedule}, but later while many lookups wait, whose polls would swamp Redis. */
  void schedulePoll(long nanos, Runnable poll) {
    long spread = Math.min(pendingPolls.incrementAndGet() * NANOS_PER_POLL, LONGEST_SPREAD);
    schedule(
        Math.max(nanos, spread),
        () -> {
          pendingPolls.decrementAndGet();
          poll.run();
        });
  }

  /** A task that has been scheduled. */
  interface Timer {
    void cancel();
  }

  private void tick() {
    try {
      long now = now();
      keepConnected(now);
      caches.forEach(cache -> cache.maintain(now));
      caches.removeIf(SharedCache::isFinished);
    } catch (Throwable t) {
      failures.warn(Thread.currentThread().getName() + " failed, and carries on.", t);
    }
  }

  private void keepConnected(long now) {
    Session wanted = thread.isShutdown() ? null : sessions.get();
    ScriptConnection present = connection;
    if (present != null) {
      present.check(Math.max(2 * settings.timeout(), link.replyTimeout()), this::clear);
      watchPrimaries(present);
    }
    boolean moved = wanted != sessionInUse;
    if (moved
        || (present != null && present.isBroken())
        || (attempt != null && now - attemptedAt > Math.max(link.bound(), START_NANOS))) {
      var unused = disconnect();
    }
    sessionInUse = wanted;
    if (attempt != null && attempt.isDone()) {
      adopt(attempt);
    } else if (wanted != null
        && connection == null
        && attempt == null
        && (moved || now - attemptedAt >= RETRY_NANOS)) {
      attemptedAt = now;
      attempt = connect(wanted);
      var unused = attempt.whenComplete((opened, failure) -> schedule(0, this::tick));
    }
  }

  private CompletableFuture<Opened> connect(Session session) {
    boolean sameSession = session == lastSession;
    byte[] probe = Keyspace.probe(link.namespace());
    return session
        .connectCommands()
        .thenCompose(
            opened -> {
              var scripts = new ScriptConnection(opened, probe, settings.timeout(), this::now);
              return (sameSession
                      ? session.isSubscribedAt(opened)
                      : CompletableFuture.completedFuture(false))
                  .thenApply(sameServer -> new Opened(scripts, sameServer));
            });
  }

  private void clear() {
    clearedAt = now();
    caches.forEach(cache -> cache.remover.remove(new Message.All()));
  }

  /** A Cluster's node can fail over and lose removals while messages flow through another. */
  private void watchPrimaries(ScriptConnection present) {
    Set<String> earlier = primaries;
    primaries = present.primaries();
    if (!primaries.containsAll(earlier)) {
      protocol.receiver.onMessagesLost();
    }
  }

  private void adopt(CompletableFuture<Opened> ended) {
    attempt = null;
    try {
      Opened opened = ended.join();
      if (connectedBefore && !opened.sameServer) {
        clear();
      }
      connectedBefore = true;
      lastSession = sessionInUse;
      connection = opened.connection;
    } catch (RuntimeException e) {
      failures.warn("Shared caches load without Redis, and will keep trying.", e.getCause());
    } finally {
      firstAttempt.complete(null);
    }
  }

  private CompletableFuture<Void> disconnect() {
    ScriptConnection present = connection;
    connection = null;
    if (present != null && present.isRefusing()) {
      lastSession = null;
    }
    if (attempt != null) {
      var unused = attempt.thenCompose(opened -> opened.connection.close());
      attempt = null;
    }
    return present == null ? CompletableFuture.completedFuture(null) : present.close();
  }

  /** Returns futures that have all ended once Redis has confirmed every removal so far. */
  List<CompletableFuture<?>> unconfirmed() {
    List<CompletableFuture<?>> futures = new ArrayList<>();
    for (SharedCache<?, ?> cache : caches) {
      futures.addAll(cache.remover.unconfirmed());
    }
    return futures;
  }

  /** Gives Redis a moment for the last values and removals. */
  void finish() {
    ScriptConnection present = readyConnection();
    if (present != null) {
      List<CompletableFuture<?>> pending = unconfirmed();
      pending.add(present.whenAnswered());
      long deadline = System.nanoTime() + Math.min(settings.timeout(), START_NANOS);
      pending.forEach(future -> await(future, deadline - System.nanoTime()));
    }
  }

  void close() {
    if (started.get() && !thread.isShutdown()) {
      var closed = new CompletableFuture<CompletableFuture<Void>>();
      schedule(
          0,
          () -> {
            thread.shutdown();
            closed.complete(disconnect());
          });
      // Lettuce warns if the application shuts the client down halfway through.
      await(closed.thenCompose(closing -> closing), SECONDS.toNanos(1));
    }
  }

  private static void await(Future<?> future, long nanos) {
    try {
      future.get(nanos, NANOSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } catch (ExecutionException | TimeoutException ignored) {
      // The caller goes on without it.
    }
  }
}
