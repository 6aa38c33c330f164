package dev.latchkey.replay;

/**
 * The result of a replay, in percent.
 *
 * @param ofLookups hits among all lookups
 * @param ofWeight the weight of the hits, as a share of that of all lookups
 */
record Hits(double ofLookups, double ofWeight) {
  /** Stands for a policy that cannot replay the trace. */
  static final Hits NONE = new Hits(Double.NaN, Double.NaN);
}
