package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.redis.Message.Heartbeat;
import java.util.OptionalLong;
import java.util.UUID;

/** What the receiving thread knows of one other instance. Times are on this instance's clock. */
final class Peer {
  /** What the shortest bound needs. No message can make us send heartbeats faster. */
  private static final long SHORTEST_INTERVAL = MILLISECONDS.toNanos(5);

  /** What Redis has said of the peer's connection to our present server. */
  private enum Presence {
    /** Never seen there. It may use another server, or not show its presence. */
    UNKNOWN,
    CONNECTED,
    /** Seen there, then missed there, and not heard since. */
    GONE
  }

  private final OptionalLong bound;

  /** The highest sequence number up to which its changes were applied or cleared for. */
  long sequence;

  /** Whether the caches have been cleared for its present silence. */
  boolean clearedFor;

  private long heardAt;
  private long currentAsOf;
  private Presence presence = Presence.UNKNOWN;

  // Its latest heartbeat, and a time before Redis accepted that.
  private long stamp;
  private long stampAcceptedAfter;

  // The last two distances between its heartbeats, on its own clock.
  private long lastGap = Long.MAX_VALUE;
  private long gapBefore = Long.MAX_VALUE;

  Peer(UUID id, long sequence, long currentAsOf) {
    this.bound = InstanceIds.boundOf(id);
    this.sequence = sequence;
    this.currentAsOf = currentAsOf;
  }

  long heardAt() {
    return heardAt;
  }

  /** Returns a time before which all its writes have been applied. */
  long currentAsOf() {
    return currentAsOf;
  }

  boolean isGone() {
    return presence == Presence.GONE;
  }

  void onMessage(long now) {
    heardAt = now;
    clearedFor = false;
    if (isGone()) {
      presence = Presence.UNKNOWN;
    }
  }

  /** Takes in a heartbeat that arrived after the echo of our own with the given stamp. */
  void onHeartbeat(Heartbeat beat, long echoedAt) {
    if (beat.stamp() <= stamp) {
      return;
    }
    if (beat.previous() == stamp) {
      currentAsOf = Math.max(currentAsOf, stampAcceptedAfter);
    }
    if (beat.previous() > 0) {
      gapBefore = lastGap;
      lastGap = beat.stamp() - beat.previous();
    }
    stamp = beat.stamp();
    stampAcceptedAfter = echoedAt;
  }

  void onRollCall(boolean connected) {
    if (connected) {
      presence = Presence.CONNECTED;
    } else if (presence == Presence.CONNECTED) {
      presence = Presence.GONE;
    }
  }

  /** Notes that its silence may have been our deafness, and that the server may be another. */
  void onResubscribed(long now) {
    heardAt = now;
    presence = Presence.UNKNOWN;
  }

  /**
   * Returns how often it needs our heartbeats. A peer that does not state its bound needs them as
   * often as it sends its own; one short gap is only its greeting to a newcomer.
   */
  long heartbeatInterval() {
    long wanted =
        bound.isPresent()
            ? Settings.heartbeatInterval(bound.getAsLong())
            : Math.max(lastGap, gapBefore);
    return Math.max(SHORTEST_INTERVAL, wanted);
  }
}
