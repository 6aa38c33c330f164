package dev.latchkey.redis;

import java.util.concurrent.atomic.LongAdder;

/** The running totals behind {@link RedisStats}. */
final class Counters {
  final LongAdder sent = new LongAdder();
  final LongAdder received = new LongAdder();
  final LongAdder malformed = new LongAdder();
  final LongAdder overflows = new LongAdder();
  final LongAdder keyFailures = new LongAdder();
  final LongAdder clears = new LongAdder();
  final LongAdder reconnects = new LongAdder();
  final SharedCounters shared = new SharedCounters();
}
