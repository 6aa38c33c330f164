package dev.latchkey.redis;

import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;

/**
 * Turns the outboxes into numbered messages and heartbeats. One thread calls {@link #flush}.
 *
 * <p>It takes nothing new until Redis has confirmed what it took before, and repeats that on the
 * next connection otherwise. So memory is bounded by the outboxes, batches grow with the round
 * trip, and a heartbeat vouches for every write that was reported before it was stamped.
 */
final class Sender {
  /** The way to Redis. */
  interface Wire {
    /** Publishes in order, and returns once Redis has accepted them all. */
    void publish(List<byte[]> messages) throws IOException, InterruptedException;

    /** Asks which peers are connected. The answer, if there is one, goes to the receiver. */
    void callRoll();
  }

  /**
   * A peer needs two heartbeats after an echo of its own to catch up. After a stall, this many
   * follow the late one quickly, so that the stall is not made longer by two whole intervals.
   */
  private static final int CATCH_UP_BEATS = 3;

  private static final int CATCH_UP_SPEED = 5;

  final WakeUp wakeUp = new WakeUp();
  final LossNotices notices;

  private final UUID id;
  private final Settings settings;
  private final LongSupplier clock;
  private final Counters counters;
  private final Collection<LinkedCache<?>> caches;
  private final Queue<LinkedCache<?>> unlinked = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean heartbeatWanted = new AtomicBoolean(true);
  private final Queue<CompletableFuture<Boolean>> waiters = new ConcurrentLinkedQueue<>();
  private volatile long heartbeatInterval;

  // Confined to the sending thread.
  private final List<byte[]> unconfirmed = new ArrayList<>();
  private long unconfirmedChanges;
  private long sequence;
  private long lastStamp;
  private long confirmedStamp;
  private int quickBeats;
  private long rollCalledAt;

  Sender(
      UUID id,
      Settings settings,
      LongSupplier clock,
      Counters counters,
      Collection<LinkedCache<?>> caches) {
    this.id = id;
    this.settings = settings;
    this.clock = clock;
    this.counters = counters;
    this.caches = caches;
    this.notices = new LossNotices(id, wakeUp);
    this.heartbeatInterval = settings.heartbeatInterval();
  }

  /** Sets the pace that the peers need. Only the receiving thread calls this. */
  void setHeartbeatInterval(long nanos) {
    boolean faster = nanos < heartbeatInterval;
    heartbeatInterval = nanos;
    if (faster) {
      wakeUp.signal();
    }
  }

  /**
   * Returns a heartbeat from before the first change, which vouches for nothing and may be sent at
   * any time. A receiver that meets us by it takes every change that it has not heard for a gap.
   */
  byte[] hello() {
    return MessageFormat.encode(new Heartbeat(id, 0, 1, 0));
  }

  /** Begins on a new connection, whose server may have listeners that missed earlier changes. */
  void arrive(Wire wire) throws IOException, InterruptedException {
    boolean wroteElsewhere = sequence > 0;
    long since = lastStamp - settings.failoverLag();
    if (wroteElsewhere) {
      // The first readers of format 1 trust whatever number they first hear from a sender.
      wire.publish(List.of(hello()));
    }
    heartbeatWanted.set(true);
    flush(wire);
    if (wroteElsewhere) {
      // At once, since an instance that is closing will not clear the shared level itself.
      wire.publish(List.of(notices.encode(clock.getAsLong() - since)));
    }
  }

  /** Asks for a heartbeat ahead of its time. Any thread may call this. */
  void beatSoon() {
    if (!heartbeatWanted.getAndSet(true)) {
      wakeUp.signal();
    }
  }

  /** Takes over what a cache still has to say, before it leaves the linked ones. Any thread. */
  void adopt(LinkedCache<?> cache) {
    if (cache.hasOutgoing()) {
      unlinked.add(cache);
      wakeUp.signal();
    }
  }

  /** Returns true once Redis has accepted all that was reported before this call. Any thread. */
  boolean awaitPublished(long nanos, BooleanSupplier futile) throws InterruptedException {
    var published = new CompletableFuture<Boolean>();
    waiters.add(published);
    try {
      wakeUp.signal();
      return new Confirmation(List.of(published)).await(nanos, futile);
    } finally {
      published.complete(false);
      waiters.removeIf(CompletableFuture::isDone);
    }
  }

  long nanosToNextHeartbeat() {
    long interval = quickBeats > 0 ? heartbeatInterval / CATCH_UP_SPEED : heartbeatInterval;
    return lastStamp + interval - clock.getAsLong();
  }

  /** Publishes all that was reported before this call, and then a heartbeat if one is due. */
  void flush(Wire wire) throws IOException, InterruptedException {
    publishUnconfirmed(wire);
    long now = clock.getAsLong();
    boolean greeting = heartbeatWanted.getAndSet(false);
    boolean due = greeting || nanosToNextHeartbeat() <= 0;
    List<CompletableFuture<Boolean>> served = waiters.isEmpty() ? List.of() : List.copyOf(waiters);
    caches.forEach(this::compose);
    for (LinkedCache<?> cache = unlinked.poll(); cache != null; cache = unlinked.poll()) {
      compose(cache);
    }
    publishUnconfirmed(wire);
    served.forEach(waiter -> waiter.complete(true));
    if (due) {
      beat(wire, now);
    }
    notices.flush(wire, clock.getAsLong(), false);
    if (greeting || now - rollCalledAt >= settings.rollCallInterval()) {
      rollCalledAt = now;
      wire.callRoll();
    }
  }

  private void beat(Wire wire, long now) throws IOException, InterruptedException {
    boolean late = now - lastStamp > 2 * settings.heartbeatInterval();
    quickBeats = late ? CATCH_UP_BEATS : Math.max(0, quickBeats - 1);
    lastStamp = Math.max(now, lastStamp + 1);
    var heartbeat = new Heartbeat(id, sequence, lastStamp, confirmedStamp);
    // If this fails, Redis may still accept it at any later time, so the next cannot lean on it.
    confirmedStamp = 0;
    wire.publish(List.of(MessageFormat.encode(heartbeat)));
    confirmedStamp = lastStamp;
  }

  /** Publishes the rest, and tells the others not to expect more. */
  void leave(Wire wire) throws IOException, InterruptedException {
    flush(wire);
    notices.flush(wire, clock.getAsLong(), true);
    wire.publish(List.of(MessageFormat.encode(new Goodbye(id, sequence))));
  }

  private void publishUnconfirmed(Wire wire) throws IOException, InterruptedException {
    if (!unconfirmed.isEmpty()) {
      wire.publish(unconfirmed);
      counters.sent.add(unconfirmedChanges);
      unconfirmed.clear();
      unconfirmedChanges = 0;
    }
  }

  private void compose(LinkedCache<?> cache) {
    // Counted first: if composing fails, say for want of memory, the others see a gap and clear.
    sequence++;
    List<Change> changes = cache.takeOutgoing();
    int end = 0;
    while (end < changes.size()) {
      int start = end;
      end = endOfMessage(changes, start);
      var message = new Changes(id, sequence, cache.name(), changes.subList(start, end));
      unconfirmed.add(MessageFormat.encode(message));
      sequence++;
    }
    sequence--;
    unconfirmedChanges += Announcements.withoutMarks(changes).size();
  }

  private static int endOfMessage(List<Change> changes, int start) {
    int room = MessageFormat.ROOM_FOR_CHANGES;
    for (int end = start; end < changes.size(); end++) {
      room -= MessageFormat.sizeOf(changes.get(end));
      if (room < 0) {
        return end;
      }
    }
    return changes.size();
  }
}
