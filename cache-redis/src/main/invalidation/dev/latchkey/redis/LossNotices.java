package dev.latchkey.redis;

import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.EncodedKey;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Tells newcomers that Redis may have lost invalidations. The instances that were running at a
 * failover or a peer's crash notice it by themselves, and clear the shared level. One that started
 * just afterwards notices nothing, and may have copied an old value before they cleared.
 *
 * <p>A notice says how long ago the loss may have begun, so that older instances can ignore it. It
 * is a change to the cache with the empty name, which no cache can have, and has the sequence
 * number 0. So it is nothing to an instance that does not know it, and its absence is no gap.
 */
final class LossNotices {
  private static final String NO_CACHE = "";
  private static final byte LONG_KEY = 'J';
  private static final int KEY_BYTES = 1 + Long.BYTES;

  private record Pending(long since, CompletableFuture<?> cleared) {}

  private final UUID id;
  private final WakeUp sender;

  /** Set by the receiving thread, and taken away by the sending one once Redis has accepted it. */
  private final AtomicReference<@Nullable Pending> pending = new AtomicReference<>();

  LossNotices(UUID id, WakeUp sender) {
    this.id = id;
    this.sender = sender;
  }

  /** Returns for how many nanoseconds invalidations may have been lost, if this is a notice. */
  static OptionalLong durationOf(Changes message) {
    return message.cache().equals(NO_CACHE)
            && message.changes().get(0) instanceof EncodedKey key
            && key.bytes().length == KEY_BYTES
            && key.bytes()[0] == LONG_KEY
        ? OptionalLong.of(ByteBuffer.wrap(key.bytes()).getLong(1))
        : OptionalLong.empty();
  }

  byte[] encode(long duration) {
    byte[] key = ByteBuffer.allocate(KEY_BYTES).put(LONG_KEY).putLong(duration).array();
    return MessageFormat.encode(new Changes(id, 0, NO_CACHE, List.of(new EncodedKey(key))));
  }

  /**
   * Has a notice sent once the shared level is cleared. An instance that starts too late to get it
   * can then find nothing old.
   */
  void add(long since, CompletableFuture<?> cleared) {
    pending.updateAndGet(
        earlier -> new Pending(earlier == null ? since : Math.min(earlier.since, since), cleared));
    var unused = cleared.thenRun(sender::signal);
  }

  /** Publishes the notice if there is one, and it is ready or this is the last chance. */
  void flush(Sender.Wire wire, long now, boolean last) throws IOException, InterruptedException {
    Pending notice = pending.get();
    if (notice != null && (last || notice.cleared.isDone())) {
      wire.publish(List.of(encode(now - notice.since)));
      pending.compareAndSet(notice, null);
    }
  }
}
