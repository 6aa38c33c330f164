package dev.latchkey.replay.keylog;

/** Receives a log's requests, in order. */
@FunctionalInterface
public interface Requests {
  /** Takes a request, whose weight is 1 unless the log has a column of weights. */
  void add(String key, int weight);
}
