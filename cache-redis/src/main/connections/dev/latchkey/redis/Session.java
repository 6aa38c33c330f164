package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.lettuce.core.RedisBusyException;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.ArrayOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.pubsub.RedisPubSubAdapter;
import io.lettuce.core.pubsub.StatefulRedisPubSubConnection;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Two connections to one server that live and die together: one subscribes, and the other
 * publishes, which a subscriber may not in RESP2. The sending thread owns it.
 *
 * <p>At the first fault the session ends and is replaced. Its subscription then stays open, unread,
 * until the next one works, so that the peers do not take this instance for dead.
 */
final class Session implements Sender.Wire, AutoCloseable {
  /** Twice this is below the shortest timeout for idle clients that is of any use. */
  private static final long IDLE_NANOS = MILLISECONDS.toNanos(750);

  private final Protocol protocol;
  private final Settings settings;
  private final byte[] channel;
  private final byte[] hello;
  private final boolean clustered;
  private final Connection<?> publisher;
  private final Connection<StatefulRedisPubSubConnection<byte[], byte[]>> subscriber;

  /** Why the session has ended, or null. */
  private final AtomicReference<@Nullable String> fault = new AtomicReference<>();

  private final AtomicReference<CompletableFuture<Boolean>> helloHeard =
      new AtomicReference<>(new CompletableFuture<>());

  private volatile long heardAt;
  private volatile long listeners;
  private volatile boolean rollCallRefused;

  // Confined to the sending thread.
  private long usedAt;
  private CompletableFuture<?> ping = CompletableFuture.completedFuture(null);

  /** Takes over the connection, and begins a second one. */
  Session(Protocol protocol, Deployment.Found found) {
    this.protocol = protocol;
    this.settings = protocol.settings;
    this.channel = settings.channel().getBytes(UTF_8);
    this.hello = protocol.sender.hello();
    this.clustered = found.clustered();
    this.publisher = found.connection();
    this.subscriber = publisher.server.connectPubSub();
  }

  /** Subscribes. The caller closes the session whether or not this succeeds. */
  void open() throws IOException, InterruptedException {
    var unused =
        CompletableFuture.anyOf(publisher.ended, subscriber.ended)
            .thenRun(() -> end("The connection was closed"));
    long timeout = settings.connectTimeout();
    var connection = Replies.await(subscriber.opened, timeout);
    connection.addListener(new Delivery());
    Replies.await(connection.async().subscribe(channel), timeout);
    try {
      byte[] presence = settings.presenceChannel(protocol.id).getBytes(UTF_8);
      Replies.await(connection.async().subscribe(presence), timeout);
    } catch (IOException e) {
      // Without that permission, the peers wait out their timeout if this instance dies.
      if (!Replies.isRefusal(e)) {
        throw e;
      }
    }
    heardAt = protocol.now();
  }

  Server server() {
    return publisher.server;
  }

  /** Returns how many subscribers the server had for our last message, this instance included. */
  long listeners() {
    return listeners;
  }

  /** Makes another connection, for commands on keys. The caller closes it. */
  CompletableFuture<CommandConnection> connectCommands() {
    return clustered && server() instanceof Server.At node
        ? CommandConnection.toClusterOf(node, settings)
        : CommandConnection.to(server());
  }

  /**
   * Finds out whether the connection leads to the very process that has this session's
   * subscription. The answer is false if that cannot be shown, as on a Cluster.
   */
  CompletableFuture<Boolean> isSubscribedAt(CommandConnection other) {
    if (clustered) {
      return CompletableFuture.completedFuture(false);
    }
    var bytes = ByteArrayCodec.INSTANCE;
    byte[] presence = settings.presenceChannel(protocol.id).getBytes(UTF_8);
    return other
        .send(
            CommandType.PUBSUB,
            new ArrayOutput<>(bytes),
            new CommandArgs<>(bytes).add("NUMSUB").add(presence))
        .handle((counts, failure) -> failure == null && counts.contains(1L))
        .thenApply(subscribed -> subscribed && fault.get() == null)
        .completeOnTimeout(false, settings.connectTimeout(), NANOSECONDS);
  }

  /**
   * Keeps a server from closing the publishing connection as idle between heartbeats, which would
   * end the session. Returns how soon to call again.
   */
  long keepAlive() {
    if (protocol.now() - usedAt >= IDLE_NANOS && ping.isDone()) {
      usedAt = protocol.now();
      ping = publisher.askText(CommandType.PING);
    }
    return IDLE_NANOS;
  }

  /** Throws if the session has ended, or if not even our own heartbeats arrive. */
  void check() throws IOException {
    if (protocol.now() - heardAt > settings.replyTimeout()) {
      end("The subscription has gone silent");
    }
    String reason = fault.get();
    if (reason != null) {
      throw new IOException(reason);
    }
  }

  @Override
  public void publish(List<byte[]> messages) throws IOException, InterruptedException {
    usedAt = protocol.now();
    List<Future<Long>> replies = new ArrayList<>(messages.size());
    for (byte[] message : messages) {
      replies.add(publisher.publish(channel, message));
    }
    for (int i = 0; i < messages.size(); i++) {
      listeners = awaitAcceptance(replies.get(i), messages.get(i));
    }
  }

  /** A server that runs a long script has stalled like any other, but says so. */
  private long awaitAcceptance(Future<Long> firstReply, byte[] message)
      throws IOException, InterruptedException {
    for (Future<Long> reply = firstReply; ; reply = publisher.publish(channel, message)) {
      try {
        return Replies.await(reply, settings.replyTimeout());
      } catch (IOException e) {
        if (!(e.getCause() instanceof RedisBusyException)) {
          throw e;
        }
        NANOSECONDS.sleep(settings.grace() / 5);
        check();
      }
    }
  }

  @Override
  public void callRoll() {
    List<UUID> peers = protocol.receiver.peerIds();
    if (peers.isEmpty() || rollCallRefused) {
      return;
    }
    List<String> words = new ArrayList<>(List.of("NUMSUB"));
    peers.forEach(peer -> words.add(settings.presenceChannel(peer)));
    long askedAt = protocol.now();
    var unused =
        publisher
            .askList(CommandType.PUBSUB, words)
            .thenAccept(counts -> reportRoll(askedAt, peers, counts))
            .whenComplete((none, failure) -> rollCallRefused = Replies.isRefusal(failure));
  }

  /** The answer has each channel's name and then its count. */
  private void reportRoll(long askedAt, List<UUID> peers, List<String> counts) {
    Map<UUID, Boolean> connected = new HashMap<>();
    for (int i = 0; i < peers.size(); i++) {
      connected.put(peers.get(i), !counts.get(2 * i + 1).equals("0"));
    }
    protocol.receiver.onRollCall(askedAt, connected);
  }

  /** Returns whether the server keeps what we publish to itself. Any thread may ask. */
  boolean isOnReplica() throws IOException, InterruptedException {
    return !clustered && Replication.of(publisher, settings.connectTimeout()).isReplica();
  }

  /**
   * Returns whether what is published on the other connection arrives here, in one of the attempts.
   * Any thread may ask. A stalled server is not taken for a different one: then this throws.
   *
   * @param delay how long each attempt leaves for a relay between servers
   */
  boolean hears(Connection<?> other, int attempts, long delay)
      throws IOException, InterruptedException {
    var heard = helloHeard.updateAndGet(last -> last.isDone() ? new CompletableFuture<>() : last);
    for (int i = 0; i < attempts && !heard.isDone(); i++) {
      Replies.await(other.publish(channel, hello), settings.connectTimeout());
      if (!Replies.awaitQuietly(heard, delay)) {
        awaitPendingMessages();
      }
    }
    return heard.isDone();
  }

  /** Any answer, a refusal too, comes after everything that the server has for us by now. */
  private void awaitPendingMessages() throws IOException, InterruptedException {
    try {
      var pong = subscriber.opened.thenCompose(connection -> connection.async().ping());
      Replies.await(pong, settings.connectTimeout());
    } catch (IOException e) {
      if (!Replies.isRefusal(e)) {
        throw e;
      }
    }
  }

  /** Stops publishing and delivering, and wakes the sending thread. Any thread; never blocks. */
  void end(String reason) {
    if (fault.compareAndSet(null, reason)) {
      publisher.close();
      protocol.sender.wakeUp.signal();
    }
  }

  /**
   * Closes the connections, also one that is yet to be made. It waits briefly for those that are
   * open, because Lettuce warns if the application shuts the client down halfway through.
   */
  @Override
  public void close() {
    end("The session is closed");
    subscriber.close();
    try {
      for (Connection<?> connection : List.of(publisher, subscriber)) {
        if (connection.opened.isDone()) {
          Replies.awaitQuietly(
              connection.closed, Math.min(settings.checkInterval(), SECONDS.toNanos(1)));
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Runs on Lettuce's I/O thread. */
  private final class Delivery extends RedisPubSubAdapter<byte[], byte[]> {
    @Override
    public void subscribed(byte[] from, long count) {
      if (fault.get() == null && Arrays.equals(from, channel)) {
        protocol.receiver.onSubscribed();
      }
    }

    @Override
    public void message(byte[] from, byte[] message) {
      if (fault.get() != null || !Arrays.equals(from, channel)) {
        return;
      }
      if (Arrays.equals(message, hello)) {
        requireNonNull(helloHeard.get()).complete(true);
      } else {
        heardAt = protocol.now();
        protocol.receiver.onMessage(message);
      }
    }
  }
}
