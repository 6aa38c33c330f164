/** Throughput, tail latency and the cost of snapshots, measured with JMH. */
@NullMarked
package dev.latchkey.benchmarks.speed;

import org.jspecify.annotations.NullMarked;
