package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Link;
import dev.latchkey.redis.Backlog.Drained;
import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Tag;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One cache's side of the protocol. Writers add to its outbox, the sending thread empties it, the
 * receiving thread applies the others' changes, and the watchdog suspends and resumes it. Whatever
 * cannot be said or understood exactly becomes "clear this cache".
 */
final class LinkedCache<K> {
  private static final List<Change> CLEAR = List.of(new All());

  private final String name;
  private final Counters counters;
  private final KeyFormat keys;
  private final Link<K> link;
  private final Suspender suspender;
  private final Log.Once cannotSend = new Log.Once();
  private final Log.Once cannotApply = new Log.Once();

  /**
   * Holds {@link Change}s, a type that no user's key can have, and keys that cannot change. Any
   * other key is encoded at once, because its owner may reuse it as soon as the write returns.
   */
  private final Backlog<Object> outbox;

  /**
   * Both null unless the cache is shared. They hear of a change before the cache or a peer does.
   */
  private final @Nullable SharedCache<K, ?> shared;

  private final @Nullable Announcements announcements;

  <V> LinkedCache(
      String name,
      Cache<K, V> cache,
      @Nullable SharedCache<K, V> shared,
      Settings settings,
      Counters counters,
      WakeUp sender) {
    this.name = name;
    this.counters = counters;
    this.keys =
        shared == null ? new KeyFormat(settings.codecs(), cache.asMap().keySet()) : shared.keys;
    this.outbox = new Backlog<>(settings.queueCapacity(), sender);
    this.shared = shared;
    this.announcements = shared == null ? null : new Announcements(shared);
    this.link =
        shared == null
            ? cache.policy().link(new Reports())
            : cache.policy().link(new Reports(), shared);
    this.suspender = new Suspender(link, settings.clearAfter());
  }

  String name() {
    return name;
  }

  boolean hasOutgoing() {
    return !outbox.isIdle();
  }

  /** Takes what writers have reported so far. */
  List<Change> takeOutgoing() {
    return announcements == null ? drain() : announcements.outgoing(drain());
  }

  private List<Change> drain() {
    Drained<Object> drained = outbox.drain();
    if (drained.lost()) {
      return CLEAR;
    }
    List<Change> changes = new ArrayList<>(drained.items().size());
    try {
      for (Object item : drained.items()) {
        changes.add(toChange(item));
      }
      return changes;
    } catch (FormatException e) {
      reportUnsent(e);
      return CLEAR;
    }
  }

  private Change toChange(Object item) throws FormatException {
    if (item instanceof Tag tag) {
      return checked(tag);
    }
    return item instanceof EncodedKey encoded ? encoded : new EncodedKey(keys.encode(item));
  }

  private void reportUnsent(FormatException reason) {
    counters.keyFailures.increment();
    cannotSend.warn(
        "A write to the cache '%s' clears it on the other instances, because %s."
            .formatted(name, reason.getMessage()),
        reason.getCause());
  }

  private static Tag checked(Tag tag) throws FormatException {
    if (Fields.utf8(tag.name()).length > MessageFormat.MAX_CHANGE_BYTES) {
      throw new FormatException(
          "a tag takes more than " + MessageFormat.MAX_CHANGE_BYTES + " bytes");
    }
    return tag;
  }

  /** Applies another instance's changes. */
  void apply(List<Change> message) {
    List<Change> changes = Announcements.withoutMarks(message);
    if (changes.size() == message.size()) {
      changes.forEach(this::removeFromSharedLevel);
    }
    boolean exact = true;
    for (Change change : changes) {
      if (!applyExactly(change) && exact) {
        exact = false;
        clear();
        if (shared == null) {
          break; // That covers the rest too, which were all made before now.
        }
      }
    }
    if (!exact && shared != null) {
      clear(); // A load since the first may have fetched what a later change had yet to remove.
    }
    counters.received.add(changes.size());
  }

  private boolean applyExactly(Change change) {
    if (change instanceof Tag tag) {
      if (shared != null && shared.isUntagged()) {
        clearSharedLevel(); // As the link clears the cache.
      }
      link.invalidateTag(tag.name());
      return true;
    }
    if (!(change instanceof EncodedKey encoded)) {
      return false;
    }
    boolean applied = invalidate(encoded.bytes());
    if (!applied && shared != null) {
      shared.foreignKeys.onUnread(encoded.bytes());
    }
    return applied;
  }

  @SuppressWarnings("unchecked") // A key of another type matches no entry.
  private boolean invalidate(byte[] bytes) {
    try {
      Object key = keys.decode(bytes);
      if (key != null) {
        if (shared != null) {
          shared.foreignKeys.onRead(key, bytes);
        }
        link.invalidate((K) key);
      }
      return key != null;
    } catch (FormatException | RuntimeException e) {
      counters.keyFailures.increment();
      boolean explained = e instanceof FormatException;
      cannotApply.warn(
          "Another instance's write clears the cache '%s' here, because %s."
              .formatted(name, explained ? e.getMessage() : "its key threw"),
          explained ? e.getCause() : e);
      return false;
    }
  }

  void clear() {
    link.invalidateAll();
  }

  /** For invalidations that may never have reached Redis. It comes before {@link #clear}. */
  void clearSharedLevel() {
    removeFromSharedLevel(new All());
  }

  boolean isShared() {
    return shared != null;
  }

  /** Returns futures that have all ended once Redis has confirmed every removal so far. */
  List<CompletableFuture<?>> unconfirmedRemovals() {
    return shared == null ? List.of() : shared.remover.unconfirmed();
  }

  private void removeFromSharedLevel(Change change) {
    if (shared != null) {
      shared.remover.remove(change);
    }
  }

  /** Moves the cache towards serving or not, and returns whether it serves. Never blocks. */
  boolean direct(boolean serve, long now, Executor helpers) {
    return suspender.direct(serve, now, helpers);
  }

  void unlink() {
    link.close();
    if (shared != null) {
      shared.close();
    }
  }

  /** Runs on the writer's thread. */
  private final class Reports implements Link.Listener<Object> {
    @Override
    public void onKey(Object key) {
      try {
        enqueue(
            shared == null && KeyFormat.isImmutable(key) ? key : new EncodedKey(keys.encode(key)));
      } catch (FormatException e) {
        onAll();
        reportUnsent(e);
      }
    }

    @Override
    public void onTimedRefresh(Object key) {
      // It is a load. If it travelled, the peers would lose their values and their readers block.
    }

    @Override
    public void onTag(String tag) {
      enqueue(new Tag(tag));
    }

    @Override
    public void onAll() {
      clearSharedLevel();
      outbox.lose();
    }

    private void enqueue(Object item) {
      if (item instanceof Change change) {
        removeFromSharedLevel(change);
      }
      if (!outbox.add(item, 1)) {
        counters.overflows.increment();
      }
    }
  }
}
