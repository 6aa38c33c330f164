package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a shared cache's messages in step with its values in Redis. A peer that hears of a change
 * loads again, and must not then find the old value in Redis. So:
 *
 * <ul>
 *   <li>The sender waits briefly until Redis has removed what a message is about, and then marks
 *       the message.
 *   <li>Whoever gets a message without the mark removes those values itself before it trusts Redis
 *       with them. That covers a sender whose removals fail, and one that only links the cache.
 *   <li>What went out unmarked goes out again once it is removed, for instances that joined since.
 *       If that takes long, it goes out regularly meanwhile, so that they remove it themselves.
 * </ul>
 *
 * <p>The mark is the invalidation of a reserved key, which is nothing to an instance that does not
 * know it.
 */
final class Announcements {
  private static final byte[] MARK = markBytes();

  /** A mark this often puts one in every message, wherever a long list of changes is split. */
  private static final int BYTES_BETWEEN_MARKS = MessageFormat.ROOM_FOR_CHANGES / 2;

  private final Remover remover;
  private final Sharing sharing;

  // Confined to the sending thread.
  private final List<Change> unmarked = new ArrayList<>();
  private @Nullable Confirmation awaited;
  private long awaitedSince;

  Announcements(SharedCache<?, ?> cache) {
    this.remover = cache.remover;
    this.sharing = cache.sharing;
  }

  private static byte[] markBytes() {
    byte[] text = "\0latchkey:removed".getBytes(UTF_8);
    return Fields.putBytes(ByteBuffer.allocate(3 + text.length).put((byte) 'T'), text).array();
  }

  private static boolean isMark(Change change) {
    return change instanceof EncodedKey key && Arrays.equals(key.bytes(), MARK);
  }

  static List<Change> withoutMarks(List<Change> changes) {
    return changes.stream().noneMatch(Announcements::isMark)
        ? changes
        : changes.stream().filter(change -> !isMark(change)).toList();
  }

  /** Returns what to publish for changes that the remover has been given. */
  List<Change> outgoing(List<Change> changes) {
    if (awaited != null && (awaited.isComplete() || isOverdue())) {
      List<Change> again = new ArrayList<>(unmarked);
      again.addAll(changes);
      unmarked.clear();
      awaited = null;
      return outgoing(again);
    }
    if (changes.isEmpty()) {
      return changes;
    }
    var removed = new Confirmation(remover.unconfirmed());
    if (isConfirmedSoon(removed)) {
      return marked(changes);
    }
    if (awaited == null) {
      awaitedSince = sharing.now();
    }
    awaited = removed;
    changes.stream().filter(this::mayBePending).forEach(unmarked::add);
    if (unmarked.size() > sharing.link.queueCapacity()) {
      unmarked.clear();
      unmarked.add(new All());
    }
    return changes;
  }

  private boolean isOverdue() {
    return sharing.now() - awaitedSince >= sharing.link.clearAfter() && !sharing.isRefused();
  }

  private boolean mayBePending(Change change) {
    return !(change instanceof EncodedKey key) || remover.covering(key.bytes(), Set.of()) != null;
  }

  /** The wait counts from the oldest removal, so one that is stuck delays no further messages. */
  private boolean isConfirmedSoon(Confirmation removed) {
    long patience = Math.min(sharing.settings.timeout(), sharing.link.heartbeatInterval());
    try {
      return removed.await(patience - remover.longestWait(), () -> false);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }

  private static List<Change> marked(List<Change> changes) {
    List<Change> marked = new ArrayList<>(changes.size() + 1);
    int bytes = 0;
    for (Change change : changes) {
      if (bytes > BYTES_BETWEEN_MARKS) {
        marked.add(new EncodedKey(MARK));
        bytes = 0;
      }
      marked.add(change);
      bytes += MessageFormat.sizeOf(change);
    }
    marked.add(new EncodedKey(MARK));
    return marked;
  }
}
