package dev.latchkey.redis;

import java.util.List;

/**
 * An instance's settings, and the times that follow from its bound. All times are in nanoseconds.
 *
 * <p>On a healthy link, what an instance knows of a peer is at most three heartbeats old, which is
 * 30% of the bound. It clears at 70% and is suspended at 80%, each noticed within another 5%. The
 * last 15% is for a thread to be scheduled and a cache to be emptied.
 */
record Settings(
    String namespace, long bound, long peerTimeout, int queueCapacity, List<KeyCodec<?>> codecs) {

  String channel() {
    return "latchkey:" + namespace;
  }

  long checkInterval() {
    return bound / 20;
  }

  long heartbeatInterval() {
    return bound / 10;
  }

  /** How long Redis may leave us without a reply or an echo before the link counts as dead. */
  long replyTimeout() {
    return bound / 10 * 4;
  }

  long clearAfter() {
    return bound / 10 * 7;
  }

  long suspendAfter() {
    return bound / 10 * 8;
  }
}
