package dev.latchkey.redis;

import dev.latchkey.redis.Backlog.Drained;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.function.LongSupplier;

/**
 * Applies the others' messages, and works out how current that makes the caches. Lettuce's I/O
 * thread only adds to the inbox. One other thread calls {@link #step}, and may be held up there by
 * a removal listener or a codec; {@link #currentAsOf} then stands still, and the watchdog acts.
 *
 * <p>All times are on this instance's clock. Redis delivers in the order in which it accepts, so:
 *
 * <ol>
 *   <li>The echo of our heartbeat stamped <i>t</i> comes after all that Redis accepted before
 *       <i>t</i>, and whatever follows the echo was accepted after <i>t</i>.
 *   <li>A peer's heartbeat that names its previous one was composed after Redis accepted that one,
 *       and so after the last <i>t</i> echoed before it. It follows all the peer's earlier writes.
 *   <li>Clearing at <i>t</i> makes up for every write before <i>t</i>, heard or not.
 * </ol>
 */
final class Receiver {
  /** How far the receiving thread may fall behind before it clears instead of catching up. */
  private static final int INBOX_BYTES = 16 << 20;

  private static final int BYTES_PER_ARRAY = 32;

  final Bell bell = new Bell();

  private final UUID id;
  private final Settings settings;
  private final LongSupplier clock;
  private final Counters counters;
  private final Map<String, LinkedCache<?>> caches;
  private final Runnable greet;
  private final Backlog<byte[]> inbox = new Backlog<>(INBOX_BYTES, bell);
  private final Log.Once malformed = new Log.Once();

  // Confined to the receiving thread.
  private final Map<UUID, Peer> peers = new HashMap<>();
  private long clearedAt;

  // Written only by the receiving thread, after the invalidations that they vouch for.
  private volatile long echoedAt;
  private volatile long currentAsOf;
  private volatile int peerCount;

  private static final class Peer {
    long sequence;
    long heardAt;

    /** Its writes before this time have been applied. */
    long currentAsOf;

    /** Its latest heartbeat, and a time before Redis accepted that. */
    long stamp;

    long stampAcceptedAfter;
    boolean reportedSilent;
  }

  Receiver(
      UUID id,
      Settings settings,
      LongSupplier clock,
      Counters counters,
      Map<String, LinkedCache<?>> caches,
      Runnable greet) {
    this.id = id;
    this.settings = settings;
    this.clock = clock;
    this.counters = counters;
    this.caches = caches;
    this.greet = greet;
  }

  /** Notes that messages flow from here on, and that earlier ones may be missing. Never blocks. */
  void onSubscribed() {
    inbox.lose();
  }

  /** Queues a message. Never blocks. */
  void onMessage(byte[] bytes) {
    if (bytes.length > MessageFormat.MAX_BYTES) {
      // Refused here, so that it cannot push others out of the inbox.
      counters.malformed.increment();
    } else {
      inbox.add(bytes, BYTES_PER_ARRAY + bytes.length);
    }
  }

  /** Returns the stamp of the last heartbeat of ours that came back, or 0. */
  long echoedAt() {
    return echoedAt;
  }

  /** Returns a time before which no known instance made a write that the caches have missed. */
  long currentAsOf() {
    return currentAsOf;
  }

  int peerCount() {
    return peerCount;
  }

  /** Handles what has arrived and what has failed to. */
  void step() {
    boolean finished = false;
    try {
      Drained<byte[]> drained = inbox.drain();
      if (drained.lost()) {
        startAfresh();
      }
      drained.items().forEach(this::handle);
      currentAsOf = Math.min(echoedAt, watchPeers());
      peerCount = peers.size();
      finished = true;
    } finally {
      if (!finished) {
        inbox.lose();
      }
    }
  }

  private void startAfresh() {
    clearAll();
    for (Peer peer : peers.values()) {
      // Its silence may have been our deafness.
      peer.heardAt = clearedAt;
    }
  }

  private void handle(byte[] bytes) {
    Message message;
    try {
      message = MessageFormat.decode(bytes);
    } catch (FormatException e) {
      counters.malformed.increment();
      malformed.warn(
          "Ignored a message on %s, because %s.".formatted(settings.channel(), e.getMessage()),
          null);
      return;
    }
    if (!message.sender().equals(id)) {
      handle(message, peers.computeIfAbsent(message.sender(), unused -> meet(message)));
    } else if (message instanceof Heartbeat echo && echo.stamp() > echoedAt) {
      echoedAt = Math.min(echo.stamp(), clock.getAsLong());
    }
  }

  private Peer meet(Message first) {
    // The newcomer can miss us only once it knows of us.
    greet.run();
    var peer = new Peer();
    // Redis accepted its earlier messages before we subscribed and cleared, or we heard them.
    peer.sequence = first.sequence();
    peer.currentAsOf = echoedAt;
    return peer;
  }

  private void handle(Message message, Peer peer) {
    peer.heardAt = clock.getAsLong();
    peer.reportedSilent = false;
    long before = message instanceof Changes ? message.sequence() - 1 : message.sequence();
    if (before > peer.sequence) {
      clearAll();
    }
    // A repeated message has an old number. Applying it again does no harm.
    peer.sequence = Math.max(peer.sequence, message.sequence());
    if (message instanceof Changes changes) {
      LinkedCache<?> cache = caches.get(changes.cache());
      if (cache != null) {
        cache.apply(changes.changes());
      }
    } else if (message instanceof Heartbeat beat && beat.stamp() > peer.stamp) {
      if (beat.previous() == peer.stamp) {
        peer.currentAsOf = Math.max(peer.currentAsOf, peer.stampAcceptedAfter);
      }
      peer.stamp = beat.stamp();
      peer.stampAcceptedAfter = echoedAt;
    } else if (message instanceof Goodbye) {
      peers.remove(message.sender());
    }
  }

  /**
   * Returns the time up to which the peers' writes are accounted for, clearing if that was too long
   * ago. A silent peer may be cut off and still writing, so this repeats until it is forgotten.
   */
  private long watchPeers() {
    long now = clock.getAsLong();
    long oldest = now;
    for (Peer peer : peers.values()) {
      oldest = Math.min(oldest, peer.currentAsOf);
    }
    // If it is we who are cut off, the peers are not to blame, and the watchdog takes over.
    boolean hearing = now - echoedAt < settings.replyTimeout();
    if (hearing && now - Math.max(oldest, clearedAt) >= settings.clearAfter()) {
      clearAll();
      peers.values().removeIf(peer -> giveUpOn(peer, now));
    }
    return Math.max(oldest, clearedAt);
  }

  private boolean giveUpOn(Peer peer, long now) {
    long silence = now - peer.heardAt;
    if (silence < settings.replyTimeout()) {
      return false;
    }
    if (!peer.reportedSilent) {
      peer.reportedSilent = true;
      Log.warn(
          "An instance on %s has gone silent. The linked caches are cleared regularly until it returns or the peer timeout passes."
              .formatted(settings.channel()),
          null);
    }
    return silence >= settings.peerTimeout();
  }

  private void clearAll() {
    long start = clock.getAsLong();
    if (!caches.isEmpty()) {
      caches.values().forEach(LinkedCache::clear);
      counters.clears.increment();
    }
    clearedAt = start;
  }
}
