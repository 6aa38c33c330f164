package dev.latchkey.redis;

import dev.latchkey.redis.Backlog.Drained;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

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
 *
 * <p>That covers the peers that are known, wherever they are: one on another server is silent. A
 * stranger's first message has a sequence number, which tells whether it made changes unheard.
 */
final class Receiver {
  /** How far the receiving thread may fall behind before it clears instead of catching up. */
  private static final int INBOX_BYTES = 16 << 20;

  private static final int BYTES_PER_ARRAY = 32;

  /** Why all caches are cleared. */
  enum Cause {
    /** The first subscription, or the peers that were there before it. */
    START,
    /** A later subscription, or a full inbox. */
    DEAFNESS,
    /** A peer's sequence number shows changes that never arrived. */
    GAP,
    /** A peer has not vouched for its writes for too long. */
    SILENCE
  }

  private static final long NEVER = Long.MIN_VALUE;

  private record RollCall(long askedAt, Map<UUID, Boolean> connected) {}

  final WakeUp wakeUp = new WakeUp();

  private final UUID id;
  private final Settings settings;
  private final LongSupplier clock;
  private final Counters counters;
  private final Map<String, LinkedCache<?>> caches;
  private final Sender sender;
  private final Backlog<byte[]> inbox = new Backlog<>(INBOX_BYTES, wakeUp);
  private final AtomicReference<@Nullable RollCall> rollCall = new AtomicReference<>();
  private final Log.Once malformed = new Log.Once();
  private volatile long serverCheckedAt;

  // Confined to the receiving thread.
  private final Peers peers;
  private long clearedAt;
  private long nextClear = Long.MAX_VALUE;
  private long firstSubscribedAt;
  private long subscribedAt;
  private long subscriptions;

  /** Whether the caches were cleared after the messages in hand had arrived. */
  private boolean clearedThisStep;

  private boolean metThisStep;

  // Written only by the receiving thread, after the invalidations that they vouch for.
  private volatile long echoedAt;
  private volatile long currentAsOf;
  private volatile List<UUID> peerIds = List.of();

  /** Written before the caches are visited, so one that is linked meanwhile is not missed. */
  private volatile long sharedClearedAt = NEVER;

  Receiver(
      UUID id,
      Settings settings,
      LongSupplier clock,
      Counters counters,
      Map<String, LinkedCache<?>> caches,
      Sender sender) {
    this.id = id;
    this.settings = settings;
    this.clock = clock;
    this.counters = counters;
    this.caches = caches;
    this.sender = sender;
    this.peers = new Peers(id, settings);
  }

  /** Notes that messages flow from here on, and that earlier ones may be missing. Never blocks. */
  void onSubscribed() {
    inbox.lose();
  }

  /** Notes that Redis may have lost invalidations which it had confirmed. Never blocks. */
  void onMessagesLost() {
    inbox.lose();
  }

  /** Notes which peers our server said are connected to it. Never blocks. */
  void onRollCall(long askedAt, Map<UUID, Boolean> connected) {
    rollCall.set(new RollCall(askedAt, connected));
    wakeUp.signal();
  }

  /** Notes that our server was still the deployment's at that time. Never blocks. */
  void onServerChecked(long time) {
    serverCheckedAt = time;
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

  /** Returns whether Redis has been suspected of holding old values within that time. */
  boolean hasClearedSharedLevelWithin(long nanos) {
    long time = sharedClearedAt;
    return time != NEVER && clock.getAsLong() - time <= nanos;
  }

  List<UUID> peerIds() {
    return peerIds;
  }

  /** Returns how long the receiving thread may sleep if nothing arrives. */
  long nanosToNextStep() {
    long now = clock.getAsLong();
    return nextClear > now
        ? Math.min(nextClear - now, settings.checkInterval())
        : settings.checkInterval();
  }

  /** Handles what has arrived and what has failed to. */
  void step() {
    boolean finished = false;
    try {
      clearedThisStep = false;
      Drained<byte[]> drained = inbox.drain();
      if (drained.lost()) {
        startAfresh();
      }
      drained.items().forEach(this::handle);
      takeRollCall();
      currentAsOf = Math.min(echoedAt, watchPeers());
      tellSender();
      finished = true;
    } finally {
      if (!finished) {
        inbox.lose();
      }
    }
  }

  private void startAfresh() {
    if (++subscriptions == 1) {
      clearAll(Cause.START);
      firstSubscribedAt = clearedAt;
    } else {
      clearAll(Cause.DEAFNESS);
      tellNewcomers(echoedAt - settings.failoverLag());
    }
    subscribedAt = clearedAt;
    peers.onResubscribed(clearedAt);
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
      handleFromPeer(message);
    } else if (message instanceof Heartbeat echo && echo.stamp() > echoedAt) {
      echoedAt = Math.min(echo.stamp(), clock.getAsLong());
    }
  }

  private void handleFromPeer(Message message) {
    Peer peer = peers.get(message.sender());
    if (peer == null) {
      peer = peers.meet(message.sender(), echoedAt);
      metThisStep = true;
    }
    long now = clock.getAsLong();
    peer.onMessage(now);
    long before = message instanceof Changes ? message.sequence() - 1 : message.sequence();
    if (before > peer.sequence && !clearedThisStep) {
      boolean starting = subscriptions == 1 && now - subscribedAt < settings.silentAfter();
      clearAll(starting && peer.sequence == 0 ? Cause.START : Cause.GAP);
    }
    // A repeated message has an old number. Applying it again does no harm.
    peer.sequence = Math.max(peer.sequence, message.sequence());
    if (message instanceof Changes changes) {
      LinkedCache<?> cache = caches.get(changes.cache());
      if (cache != null) {
        cache.apply(changes.changes());
      } else {
        LossNotices.durationOf(changes).ifPresent(this::onLossNotice);
      }
    } else if (message instanceof Heartbeat beat) {
      peer.onHeartbeat(beat, echoedAt);
    } else if (message instanceof Goodbye) {
      peers.forget(message.sender());
    }
  }

  /** One clear makes up for all that was lost before this instance started. */
  private void onLossNotice(long duration) {
    long age = clock.getAsLong() - firstSubscribedAt;
    // The notice may have been a while on its way.
    if (sharedClearedAt == NEVER && age - settings.silentAfter() <= duration) {
      clearSharedLevel();
      caches.values().stream().filter(LinkedCache::isShared).forEach(LinkedCache::clear);
    }
  }

  private void tellNewcomers(long since) {
    sender.notices.add(
        since,
        CompletableFuture.allOf(
            caches.values().stream()
                .flatMap(cache -> cache.unconfirmedRemovals().stream())
                .toArray(CompletableFuture<?>[]::new)));
  }

  private void takeRollCall() {
    RollCall call = rollCall.getAndSet(null);
    // An older one may be the answer of another server.
    if (call != null && call.askedAt() >= subscribedAt) {
      call.connected()
          .forEach(
              (peerId, connected) -> {
                Peer peer = peers.get(peerId);
                if (peer != null) {
                  peer.onRollCall(connected);
                }
              });
    }
  }

  /** Returns the time up to which the peers' writes are accounted for, clearing if it is due. */
  private long watchPeers() {
    long now = clock.getAsLong();
    nextClear = peers.nextClear(clearedAt, echoedAt);
    // If it is we who are cut off, the peers are not to blame, and the watchdog takes over.
    boolean hearing = now - echoedAt < settings.silentAfter();
    if (hearing && now >= nextClear) {
      clearAll(Cause.SILENCE);
      peers.startOfNewSilence(echoedAt).ifPresent(this::tellNewcomers);
      peers.onCleared(now, echoedAt, serverCheckedAt);
    }
    return Math.max(peers.currentAsOf(now), clearedAt);
  }

  private void tellSender() {
    if (metThisStep || peerIds.size() != peers.size()) {
      peerIds = peers.ids();
    }
    sender.setHeartbeatInterval(peers.heartbeatInterval());
    if (metThisStep) {
      metThisStep = false;
      // The newcomer can miss us only once it knows of us.
      sender.beatSoon();
    }
  }

  private void clearAll(Cause cause) {
    long start = clock.getAsLong();
    if (cause != Cause.START) {
      clearSharedLevel();
    }
    if (!caches.isEmpty()) {
      caches.values().forEach(LinkedCache::clear);
      counters.clears.increment();
      Log.debug("Cleared the caches on " + settings.channel() + ". Cause: " + cause + ".");
    }
    clearedAt = start;
    clearedThisStep = true;
  }

  private void clearSharedLevel() {
    sharedClearedAt = clock.getAsLong();
    caches.values().forEach(LinkedCache::clearSharedLevel);
  }
}
