package dev.latchkey.redis;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The other instances, and what their silence calls for. Confined to the receiving thread.
 *
 * <p>A silent peer may be cut off and still writing, so the caches are cleared whenever it holds
 * them back by {@link Settings#clearAfter}. That goes on until the peer timeout; or, if Redis says
 * that the peer's connection has closed, until a whole bound has passed, which takes two clears.
 *
 * <p>All survivors notice the same silence at the same time. So that they do not all reload at
 * once, each brings its first clear forward by its own share, which the later ones inherit.
 */
final class Peers {
  /** How many former peers are remembered, so that one which returns is no stranger. */
  private static final int REMEMBERED = 1_024;

  /** The part of the bound over which the clears for a closed connection are spread. */
  private static final double SPREAD_IF_GONE = 0.2;

  /** Less, because a peer that is merely paused may yet return without a clear. */
  private static final double SPREAD_IF_SILENT = 0.1;

  private final UUID self;
  private final Settings settings;
  private final Map<UUID, Peer> known = new HashMap<>();
  private final Map<UUID, Long> formerSequences = new LinkedHashMap<>();

  Peers(UUID self, Settings settings) {
    this.self = self;
    this.settings = settings;
  }

  @Nullable Peer get(UUID id) {
    return known.get(id);
  }

  /** Adds a peer, of whose changes only those heard before it was forgotten are accounted for. */
  Peer meet(UUID id, long currentAsOf) {
    Long sequence = formerSequences.remove(id);
    var peer = new Peer(id, sequence == null ? 0 : sequence, currentAsOf);
    known.put(id, peer);
    return peer;
  }

  void forget(UUID id) {
    Peer peer = known.remove(id);
    if (peer != null) {
      formerSequences.put(id, peer.sequence);
    }
    if (formerSequences.size() > REMEMBERED) {
      formerSequences.remove(formerSequences.keySet().iterator().next());
    }
  }

  int size() {
    return known.size();
  }

  List<UUID> ids() {
    return List.copyOf(known.keySet());
  }

  void onResubscribed(long now) {
    known.values().forEach(peer -> peer.onResubscribed(now));
  }

  /** Returns the time up to which all the peers' writes have been applied. */
  long currentAsOf(long now) {
    long oldest = now;
    for (Peer peer : known.values()) {
      oldest = Math.min(oldest, peer.currentAsOf());
    }
    return oldest;
  }

  /** Returns the interval that suits the most demanding instance, this one included. */
  long heartbeatInterval() {
    long shortest = settings.heartbeatInterval();
    for (Peer peer : known.values()) {
      shortest = Math.min(shortest, peer.heartbeatInterval());
    }
    return shortest;
  }

  /** Returns when the caches must next be cleared, unless more is heard. */
  long nextClear(long clearedAt, long echoedAt) {
    long due = Long.MAX_VALUE;
    for (Peer peer : known.values()) {
      long latest = Math.max(peer.currentAsOf(), clearedAt) + settings.clearAfter();
      if (!peer.clearedFor && isSilent(peer, echoedAt)) {
        double spread = peer.isGone() ? SPREAD_IF_GONE : SPREAD_IF_SILENT;
        latest -= (long) (share(echoedAt) * spread * settings.bound());
      }
      due = Math.min(due, latest);
    }
    return due;
  }

  /** Returns this instance's place among those that are heard, from 0 up to 1. */
  private double share(long echoedAt) {
    int before = 0;
    int all = 1;
    for (var entry : known.entrySet()) {
      if (!isSilent(entry.getValue(), echoedAt)) {
        all++;
        before += entry.getKey().compareTo(self) < 0 ? 1 : 0;
      }
    }
    return (double) before / all;
  }

  /** Measured by our echo, so that a stall of Redis makes nobody silent. */
  private boolean isSilent(Peer peer, long echoedAt) {
    return echoedAt - peer.heardAt() >= settings.silentAfter();
  }

  /** Returns when the first of the silent peers that have not been cleared for was last heard. */
  OptionalLong startOfNewSilence(long echoedAt) {
    return known.values().stream()
        .filter(peer -> !peer.clearedFor && isSilent(peer, echoedAt))
        .mapToLong(Peer::heardAt)
        .min();
  }

  /**
   * Notes a clear, and forgets the peers for which it was the last. A peer is kept until our server
   * has passed a check since it fell silent: it may be we who were left behind.
   */
  void onCleared(long now, long echoedAt, long serverCheckedAt) {
    for (var entry : List.copyOf(known.entrySet())) {
      Peer peer = entry.getValue();
      if (!isSilent(peer, echoedAt)) {
        continue;
      }
      if (!peer.clearedFor) {
        peer.clearedFor = true;
        Log.warn(
            "An instance on %s has gone silent. The linked caches are cleared regularly until it returns or is taken for dead."
                .formatted(settings.channel()),
            null);
      }
      long patience = settings.peerTimeout();
      if (peer.isGone()) {
        patience = Math.min(patience, settings.bound());
      }
      if (now - peer.heardAt() >= patience && serverCheckedAt > peer.heardAt()) {
        forget(entry.getKey());
      }
    }
  }
}
