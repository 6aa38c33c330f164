package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.List;
import java.util.UUID;

/**
 * An instance's settings, and the times that follow from its bound. All times are in nanoseconds.
 *
 * <p>On a healthy link, what an instance knows of a peer is at most three heartbeats old, which is
 * 15% of the bound. It clears at 70% and is suspended at 80%, the latter noticed within another 5%.
 * The last 15% is for a thread to be scheduled and a cache to be emptied. So a stall of half the
 * bound, and the catching up after it, fit in before anything is cleared.
 */
record Settings(
    String namespace, long bound, long peerTimeout, int queueCapacity, List<KeyCodec<?>> codecs) {

  String channel() {
    return "latchkey:" + namespace;
  }

  /** The channel on which an instance listens only to show that it is connected. */
  String presenceChannel(UUID instance) {
    return channel() + ":" + instance;
  }

  long checkInterval() {
    return bound / 20;
  }

  long heartbeatInterval() {
    return heartbeatInterval(bound);
  }

  /** How often an instance with that bound needs to hear from each peer. */
  static long heartbeatInterval(long bound) {
    return bound / 20;
  }

  /** How often Redis is asked which peers are connected. */
  long rollCallInterval() {
    return bound / 5;
  }

  /** How long a peer, or our own echo, may go unheard before it counts as silent. */
  long silentAfter() {
    return bound / 10 * 3;
  }

  /** How long Redis may leave us without a reply or an echo before we look for another server. */
  long replyTimeout() {
    return bound / 10 * 6;
  }

  long clearAfter() {
    return bound / 10 * 7;
  }

  long suspendAfter() {
    return bound / 10 * 8;
  }

  /** How long before its last sign of health a server may have been replaced unnoticed. */
  long failoverLag() {
    return 2 * bound;
  }

  /** How often the server is checked. It costs new connections, hence the lower limit. */
  long serverCheckInterval() {
    return within(bound / 4, MILLISECONDS.toNanos(100), SECONDS.toNanos(5));
  }

  /** How long a new connection and its first answer may take. TLS on a cold JVM needs a second. */
  long connectTimeout() {
    return within(bound / 10 * 4, SECONDS.toNanos(1), SECONDS.toNanos(30));
  }

  /** How long the other servers are waited for, once one has answered the same question. */
  long grace() {
    return within(bound / 20, MILLISECONDS.toNanos(50), SECONDS.toNanos(1));
  }

  private static long within(long value, long least, long most) {
    return Math.max(least, Math.min(value, most));
  }
}
