package dev.latchkey.redis;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Ends a session whose server no longer belongs to the deployment. Such a server keeps its
 * connections and echoes our heartbeats, while instances that connect later go elsewhere.
 *
 * <p>So a helper thread regularly connects as a newcomer would, and publishes. If our subscription
 * hears that and our server is no replica, the two servers are one, or nodes of one Cluster. A
 * check that gets no answer proves nothing and ends nothing. The sending thread owns this.
 */
final class ServerCheck {
  /** More than one, because a node that has just stalled may drop what is relayed to it. */
  private static final int ATTEMPTS = 3;

  private final Protocol protocol;
  private final Deployment deployment;
  private final Session session;
  private final Executor helpers;
  private final Log.Once failure = new Log.Once();

  private CompletableFuture<?> running = CompletableFuture.completedFuture(null);
  private long startedAt;

  /** Keeps a slow check from publishing after the goodbye, which would pass for a return. */
  private volatile boolean finished;

  ServerCheck(Protocol protocol, Deployment deployment, Session session, Executor helpers) {
    this.protocol = protocol;
    this.deployment = deployment;
    this.session = session;
    this.helpers = helpers;
    this.startedAt = protocol.now();
  }

  /** Begins a check if one is due, and returns how soon to call again. */
  long startIfDue() {
    long interval = protocol.settings.serverCheckInterval();
    long left = startedAt + interval - protocol.now();
    if (left > 0) {
      return left;
    }
    if (running.isDone()) {
      startedAt = protocol.now();
      running = start(ATTEMPTS, protocol.settings.grace() / 2);
    }
    return interval;
  }

  /** Checks one last time, in haste: a false alarm now costs only a new connection. */
  void finish(long nanos) throws InterruptedException {
    Replies.awaitQuietly(start(1, 0), nanos);
    finished = true;
  }

  private CompletableFuture<?> start(int attempts, long delay) {
    long now = protocol.now();
    return CompletableFuture.runAsync(() -> check(now, attempts, delay), helpers);
  }

  private void check(long now, int attempts, long delay) {
    String server = session.server().name();
    try {
      if (session.isOnReplica()) {
        session.end("The server at " + server + " has become a replica");
      } else if (isDeserted(attempts, delay)) {
        session.end("The server at " + server + " is no longer the one that other instances use");
      } else {
        protocol.receiver.onServerChecked(now);
      }
    } catch (IOException | RuntimeException e) {
      if (!protocol.isClosed()) {
        failure.warn(
            "Cannot check that the server at %s is still the one that other instances use: %s."
                .formatted(server, Log.explain(e)),
            null);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private boolean isDeserted(int attempts, long delay) throws IOException, InterruptedException {
    try (Connection<?> rival = deployment.findRival(session.server())) {
      return rival != null && !finished && !session.hears(rival, attempts, delay);
    }
  }
}
