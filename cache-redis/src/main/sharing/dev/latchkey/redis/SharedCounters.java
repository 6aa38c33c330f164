package dev.latchkey.redis;

import java.util.concurrent.atomic.LongAdder;

/** The running totals of an instance's shared caches, behind {@link RedisStats}. */
final class SharedCounters {
  final LongAdder hits = new LongAdder();
  final LongAdder turns = new LongAdder();
  final LongAdder waits = new LongAdder();
  final LongAdder bypasses = new LongAdder();
  final LongAdder valueFailures = new LongAdder();
}
