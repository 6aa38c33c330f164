package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Link;
import dev.latchkey.redis.Backlog.Drained;
import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Tag;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;

/**
 * One cache's side of the protocol. Writers only add to its outbox; the sending thread encodes
 * their keys, the receiving thread applies the others' changes, and the watchdog suspends and
 * resumes it. Whatever cannot be said or understood exactly becomes "clear this cache".
 */
final class LinkedCache<K> {
  private static final List<Change> CLEAR = List.of(new All());

  private final String name;
  private final Counters counters;
  private final KeyFormat keys;
  private final Link<K> link;
  private final Steering steering;
  private final Log.Once cannotSend = new Log.Once();
  private final Log.Once cannotApply = new Log.Once();

  /** Holds keys as they are and tags as {@link Tag}s, a type that no user's key can have. */
  private final Backlog<Object> outbox;

  LinkedCache(String name, Cache<K, ?> cache, Settings settings, Counters counters, Bell sender) {
    this.name = name;
    this.counters = counters;
    this.keys = new KeyFormat(settings.codecs(), cache.asMap().keySet());
    this.outbox = new Backlog<>(settings.queueCapacity(), sender);
    this.link = cache.policy().link(new Reports(outbox, counters));
    this.steering = new Steering(link, settings.clearAfter());
  }

  String name() {
    return name;
  }

  boolean hasOutgoing() {
    return !outbox.isIdle();
  }

  /** Takes what writers have reported so far. */
  List<Change> takeOutgoing(ByteBuffer scratch) {
    Drained<Object> drained = outbox.drain();
    if (drained.lost()) {
      return CLEAR;
    }
    List<Change> changes = new ArrayList<>(drained.items().size());
    try {
      for (Object item : drained.items()) {
        changes.add(
            item instanceof Tag tag ? checked(tag) : new EncodedKey(keys.encode(item, scratch)));
      }
      return changes;
    } catch (FormatException e) {
      counters.keyFailures.increment();
      cannotSend.warn(
          "A write to the cache '%s' clears it on the other instances, because %s."
              .formatted(name, e.getMessage()),
          e.getCause());
      return CLEAR;
    }
  }

  private static Tag checked(Tag tag) throws FormatException {
    if (Fields.utf8(tag.name()).length > MessageFormat.MAX_CHANGE_BYTES) {
      throw new FormatException(
          "a tag takes more than " + MessageFormat.MAX_CHANGE_BYTES + " bytes");
    }
    return tag;
  }

  /** Applies another instance's changes. */
  void apply(List<Change> changes) {
    try {
      for (Change change : changes) {
        if (!applyExactly(change)) {
          // That covers the rest too, which were all made before now.
          clear();
          break;
        }
      }
    } catch (FormatException | RuntimeException e) {
      counters.keyFailures.increment();
      boolean explained = e instanceof FormatException;
      cannotApply.warn(
          "Another instance's write clears the cache '%s' here, because %s."
              .formatted(name, explained ? e.getMessage() : "its key threw"),
          explained ? e.getCause() : e);
      clear();
    }
    counters.received.add(changes.size());
  }

  @SuppressWarnings("unchecked") // A key of another type matches no entry.
  private boolean applyExactly(Change change) throws FormatException {
    if (change instanceof Tag tag) {
      link.invalidateTag(tag.name());
      return true;
    }
    Object key = change instanceof EncodedKey encoded ? keys.decode(encoded.bytes()) : null;
    if (key != null) {
      link.invalidate((K) key);
    }
    return key != null;
  }

  void clear() {
    link.invalidateAll();
  }

  /** Moves the cache towards serving or not, and returns whether it serves. Never blocks. */
  boolean steer(boolean serve, long now, Executor helpers) {
    return steering.steer(serve, now, helpers);
  }

  void unlink() {
    link.close();
  }

  private record Reports(Backlog<Object> outbox, Counters counters)
      implements Link.Listener<Object> {
    @Override
    public void onKey(Object key) {
      if (!outbox.add(key, 1)) {
        counters.overflows.increment();
      }
    }

    @Override
    public void onTag(String tag) {
      onKey(new Tag(tag));
    }

    @Override
    public void onAll() {
      outbox.lose();
    }
  }
}
